// The ions of an image, named as the service names them: `total`, `peak:3`, `mz:22.9-23.1` or
// `channel:800-830`.

import { pathWith } from "../../address.js";
import { axisName, axisOf } from "../../format.js";
import { widthOf } from "../../plots/spectra/peaks.js";
import { peakTitle } from "../peak-names.js";

const SAME_PEAK = 0.25; // FWHM
const ALL_CHANNELS = { channel_min: -1e15, channel_max: 1e15 };

/** The image's view, showing the ion in this channel. */
export const ionPath = (imageId, channel) => pathWith(`images/${imageId}`, { channel });

/** Lists of one image differ a little in where they put a peak, but not by much of its width. */
export function peakInChannel(peaks, channel) {
  const distance = (peak) => Math.abs(peak.channel - channel);
  const near = peaks.filter((peak) => distance(peak) <= SAME_PEAK * (peak.fwhm_channels ?? 1));
  return near.sort((a, b) => distance(a) - distance(b))[0];
}

export const windowName = (unit, low, high) => `${unit}:${low}-${high}`;

export class Ions {
  /** `peaks` are those of the image's total spectrum. */
  constructor(image, peaks) {
    this.peaks = peaks;
    this.unit = image.mz_range ? "mz" : axisOf(peaks);
  }

  nameOf(peak) {
    return `peak:${this.peaks.indexOf(peak)}`;
  }

  peakOf(name) {
    return this.peaks[/^peak:(\d+)$/.exec(name)?.[1]];
  }

  largest(number) {
    return this.peaks.toSorted((a, b) => b.area - a.area).slice(0, number);
  }

  /** The peak in this channel, or else the channel alone. */
  nameAtChannel(channel) {
    const peak = peakInChannel(this.peaks, channel);
    if (peak) return this.nameOf(peak);
    return windowName("channel", (channel - 0.5).toFixed(1), (channel + 0.5).toFixed(1));
  }

  title(name) {
    const [peak, window] = [this.peakOf(name), windowOf(name)];
    if (window) return `${axisName(window.unit)} ${window.from} to ${window.to}`;
    if (peak) return peakTitle(peak, this.unit);
    return name === "total" ? "all ions" : name;
  }

  /** The parameters that name the ion to the service. */
  query(name) {
    const window = windowOf(name);
    if (window) return { [`${window.unit}_min`]: window.from, [`${window.unit}_max`]: window.to };
    return name === "total" ? ALL_CHANNELS : { peak: name.replace("peak:", "") };
  }

  /** The stretch of the spectrum's axis that is summed, and a line that shows it from afar. */
  bands(name) {
    const [peak, window] = [this.peakOf(name), windowOf(name)];
    if (window?.unit === this.unit) return [{ from: Number(window.from), to: Number(window.to) }];
    if (!peak) return [];
    const reaches = new Set([0, widthOf(peak, this.unit) ?? 0]);
    return [...reaches].map((reach) => ({
      from: peak[this.unit] - reach,
      to: peak[this.unit] + reach,
    }));
  }
}

function windowOf(name) {
  const [, unit, from, to] = /^(mz|channel):(-?[\d.]+)-(-?[\d.]+)$/.exec(name) ?? [];
  return unit && { unit, from, to };
}
