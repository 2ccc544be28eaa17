# Pick a set of spectra with the pipeline of MALDIquant's vignette.
# Takes a file of doubles: for each spectrum its length, its m/z and its intensities.
# Prints the CPU seconds that picking took, at the best of three runs.
suppressMessages(library(MALDIquant))
path <- commandArgs(trailingOnly = TRUE)[1]
values <- readBin(path, "double", file.size(path) / 8)
spectra <- list()
at <- 1
while (at < length(values)) {
  points <- values[at]
  spectra[[length(spectra) + 1]] <- suppressWarnings(
    createMassSpectrum(values[at + 1:points], values[at + points + 1:points])
  )
  at <- at + 2 * points + 1
}

pick <- function() {
  roots <- transformIntensity(spectra, "sqrt")
  smooth <- smoothIntensity(roots, "SavitzkyGolay", halfWindowSize = 10)
  flat <- calibrateIntensity(removeBaseline(smooth, "SNIP", iterations = 100), "TIC")
  detectPeaks(flat, "MAD", halfWindowSize = 20, SNR = 2)
}
cat(min(replicate(3, sum(system.time(suppressWarnings(pick()))[1:2]))))
