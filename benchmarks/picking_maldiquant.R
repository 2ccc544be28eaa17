# Pick one spectrum with MALDIquant: smooth, SNIP, detectPeaks.
# Takes a file of doubles (m/z, then intensities), a half window, and a file for the peaks.
# Prints the CPU seconds that picking took, at the best of a few runs.
suppressMessages(library(MALDIquant))
arguments <- commandArgs(trailingOnly = TRUE)
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
points <- length(values) / 2
spectrum <- createMassSpectrum(values[1:points], values[-(1:points)])
half <- as.integer(arguments[2])
method <- if (half > 100) "MovingAverage" else "SavitzkyGolay"  # which turns singular

pick <- function() {
  smooth <- suppressWarnings(smoothIntensity(spectrum, method, halfWindowSize = half))
  flat <- removeBaseline(smooth, "SNIP", iterations = 5 * half)
  detectPeaks(flat, SNR = 1, halfWindowSize = half)
}
peaks <- pick()
repeats <- max(1, 200000 %/% points)
seconds <- replicate(2, sum(system.time(for (run in 1:repeats) pick())[1:2]) / repeats)
writeBin(c(mass(peaks), intensity(peaks)), arguments[3])
cat(min(seconds))
