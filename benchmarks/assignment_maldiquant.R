# MALDIquant's monoisotopic peaks among given peaks, with its default settings.
# Takes a file of doubles: all m/z, then all intensities. Prints the CPU seconds, then the m/z.
suppressMessages(library(MALDIquant))
path <- commandArgs(trailingOnly = TRUE)[1]
values <- matrix(readBin(path, "double", file.size(path) / 8), ncol = 2)
peaks <- createMassPeaks(values[, 1], values[, 2])
seconds <- min(replicate(3, sum(system.time(monoisotopicPeaks(peaks))[1:2])))
cat(format(c(seconds, mass(monoisotopicPeaks(peaks))), digits = 15))
