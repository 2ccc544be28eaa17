# Pick and align with MALDIquant, at the settings of its species-identification tutorial.
# Reads a file of doubles (for each spectrum: its length, m/z, intensities). Writes the aligned
# peaks as CSV, and prints the CPU seconds spent between the two.
suppressMessages(library(MALDIquant))
paths <- commandArgs(trailingOnly = TRUE)

input <- file(paths[1], "rb")
spectra <- list()
while (length(points <- readBin(input, "double")) > 0) {
  mz <- readBin(input, "double", points)
  spectra[[length(spectra) + 1]] <- createMassSpectrum(mz, readBin(input, "double", points))
}
close(input)

spent <- system.time({
  spectra <- transformIntensity(trim(spectra), method = "sqrt")
  spectra <- smoothIntensity(spectra, method = "SavitzkyGolay", halfWindowSize = 10)
  spectra <- removeBaseline(spectra, method = "SNIP", iterations = 25)
  spectra <- alignSpectra(calibrateIntensity(spectra, method = "TIC"))
  picked <- detectPeaks(spectra, SNR = 2, halfWindowSize = 10)
  binned <- binPeaks(picked)
  table <- intensityMatrix(filterPeaks(binned, minFrequency = 0.25), spectra)
})

rows <- lapply(seq_along(picked), function(i) cbind(i - 1, mass(binned[[i]]), mass(picked[[i]])))
write.table(do.call(rbind, rows), paths[2], sep = ",", row.names = FALSE, col.names = FALSE)
cat(spent[["user.self"]] + spent[["sys.self"]])
