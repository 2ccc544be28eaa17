// A region drawn on an image. Its outline is a list of [x, y] in pixels: two are the first and last
// pixel of a rectangle, and more are a polygon.

const MOST_CORNERS = 64;

const pairs = (numbers) => numbers.flatMap((x, i) => (i % 2 ? [] : [[x, numbers[i + 1]]]));

/** From `x,y,x,y…`, as the address and a spectrum's metadata hold it. */
export function readOutline(written) {
  const corners = pairs(`${written}`.split(",").map(Number));
  return corners.length > 1 && corners.flat().every(Number.isFinite) ? corners : null;
}

/** The outline of a shape that Plotly's tools drew, or null if it holds no pixel. */
export function drawnOutline(shape, size) {
  if (shape.type === "rect") {
    const [[left, right], [top, bottom]] = [
      pixelsWithin([shape.x0, shape.x1], size.width),
      pixelsWithin([shape.y0, shape.y1], size.height),
    ];
    return left <= right && top <= bottom ? pairs([left, top, right, bottom]) : null;
  }
  const numbers = shape.path.split(/[MLZ,]/).filter(Boolean);
  const all = pairs(numbers.map((each) => Number(Number(each).toFixed(1))));
  const corners = all.filter((_, i) => i % Math.ceil(all.length / MOST_CORNERS) === 0);
  return corners.length > 2 && pixelsIn(corners, size) ? corners : null;
}

const pixelsWithin = (ends, count) => [
  Math.max(Math.ceil(Math.min(...ends)), 0),
  Math.min(Math.floor(Math.max(...ends)), count - 1),
];

/** As the service takes it. Null for a polygon. */
export function rectangleOf(outline) {
  if (outline?.length !== 2) return null;
  const [[x, y], [right, bottom]] = outline;
  return { x, y, width: right - x + 1, height: bottom - y + 1 };
}

/** Rows of 0 and 1, with 1 where a pixel's centre lies within the polygon. */
export function maskOf(polygon, { width, height }) {
  return Array.from({ length: height }, (_, y) => {
    const crossings = polygon.flatMap(([x0, y0], i) => {
      const [x1, y1] = polygon.at(i - 1);
      return y0 <= y === y1 <= y ? [] : x0 + ((y - y0) / (y1 - y0)) * (x1 - x0);
    });
    const row = Array(width).fill(0);
    for (const ends of pairs(crossings.sort((a, b) => a - b))) {
      const [first, last] = pixelsWithin(ends, width);
      if (first <= last) row.fill(1, first, last + 1);
    }
    return row;
  });
}

export function pixelsIn(outline, size) {
  const rectangle = rectangleOf(outline);
  if (rectangle) return rectangle.width * rectangle.height;
  return maskOf(outline, size).reduce((sum, row) => sum + row.filter(Boolean).length, 0);
}

/** A light line on a dark one, which shows on any colour. */
export function outlineShapes(outline) {
  const [[x0, y0], [x1, y1]] = outline;
  const shape = rectangleOf(outline)
    ? { type: "rect", x0: x0 - 0.5, y0: y0 - 0.5, x1: x1 + 0.5, y1: y1 + 0.5 }
    : { type: "path", path: `M${outline.join("L")}Z` };
  return [
    { ...shape, line: { color: "#000", width: 3.5 } },
    { ...shape, line: { color: "#4fe3ff", width: 1.5 } },
  ];
}
