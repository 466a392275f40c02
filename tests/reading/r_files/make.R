# Writes the files in this folder: run `Rscript make.R` here.
x <- matrix(c(1.5, -2, 3.25, 0.5, 10, 20, 30, 45), 4,
            dimnames = list(c("s1", "s2", "s3", "s4"), c("TP53", "MYCN")))
y <- factor(c("low", "high", "low", "high"), levels = c("low", "high"))
frame <- data.frame(x, class = y)

saveRDS(frame, "frame.rds")
saveRDS(list(x = x, y = y, note = "four samples", fit = function(a) a), "list.rds", compress = "xz")
saveRDS(list(counts = t(x), samples = data.frame(group = rev(y), row.names = rev(rownames(x)))), "counts.rds")
saveRDS(unname(x), "unnamed.rds", version = 2)
saveRDS(setNames(y, rownames(x))[4:1], "named_vector.rds")

train <- frame
test <- frame[3:4, ]
save(train, test, file = "two_frames.rda", compress = "bzip2")

odd <- data.frame(a = c(1L, NA, 3L), a = 4:6, flag = c(TRUE, FALSE, TRUE), day = as.Date("2020-01-02") + 0:2,
                  region = c("NA", "EU", "NA"), stage = factor(c("II", NA, "I"), c("II", "I"), ordered = TRUE),
                  check.names = FALSE)
odd$spectrum <- I(matrix(1:6, 3))
odd[[iconv("gr\u00f6\u00dfe", "UTF-8", "latin1")]] <- c(7, 8, 9)
names(odd)[2] <- "a"
saveRDS(odd, "odd.rds")

saveRDS(list(x = x, long = 1:2e9), "sequence.rds")
saveRDS(getClass("numeric"), "s4.rds")

# Bioconductor's objects, slot by slot, so that none of its packages is needed.
s4 <- function(class, ...) {
  object <- methods:::.defaultPrototype
  slots <- list(..., class = class)
  for (name in names(slots)) attr(object, name) <- slots[[name]]
  object
}
absent <- as.name("\001NULL\001")
annotated <- function(data) s4("AnnotatedDataFrame", data = data)
dframe <- function(rownames, n, ...) s4("DFrame", rownames = rownames, nrows = n, listData = list(...))
simple_list <- function(...) s4("SimpleList", listData = list(...))
probes <- `rownames<-`(t(x), c("p1", "p2"))
pheno <- data.frame(class = y, time = c(5, 8, 2, 9), status = c(1, 0, 1, 1), row.names = rownames(x))
eset <- s4("ExpressionSet", assayData = list2env(list(se.exprs = -t(x), exprs = t(x))), phenoData = annotated(pheno),
           featureData = annotated(data.frame(row.names = colnames(x))))
platform <- s4("ExpressionSet", assayData = list(exprs = probes), phenoData = annotated(pheno),
               featureData = annotated(data.frame(Symbol = colnames(x), row.names = rownames(probes))))
samples <- dframe(rownames(x), 4L, class = y, notes = list(1, 2:3, "a", NULL),
                  batch = s4("Rle", values = c("b1", "b2"), lengths = c(3L, 1L)))
assays <- simple_list(counts = unname(t(x)), frame = as.data.frame(2 * t(x)), disk = s4("DelayedMatrix", seed = "a.h5"),
                      sparse = Matrix::Matrix(3 * unname(t(x)), sparse = TRUE))
experiment <- function(class, assays, ...) s4(class, colData = samples, assays = assays, ...)
ranges <- s4("GRanges", ranges = s4("IRanges", NAMES = colnames(x)), elementMetadata = dframe(absent, 2L))
exons <- s4("CompressedGRangesList", partitioning = s4("PartitioningByEnd", NAMES = colnames(x)))
simple <- s4("SimpleAssays", data = assays)
plain <- experiment("SummarizedExperiment", simple, NAMES = colnames(x), elementMetadata = dframe(absent, 2L))
ranged <- experiment("DESeqDataSet", simple, NAMES = absent, rowRanges = ranges)
old <- experiment("RangedSummarizedExperiment", NAMES = absent, rowRanges = exons,
                  s4("ShallowSimpleListAssays", .xData = list2env(list(".->data" = assays))))
edger <- asS4(structure(list(counts = t(x), samples = pheno), class = "DGEList"))
save(eset, platform, plain, ranged, old, edger, file = "bioconductor.rda")
saveRDS(list(GSE1_series_matrix.txt.gz = eset), "geoquery.rds")
saveRDS(list(x = s4("DelayedMatrix", seed = "a.h5"), y = matrix(c(0, 1, 1, 0))), "unreadable_x.rds")

# Sample sheets beside their matrix, and responses of several columns.
shuffled <- c(3, 4, 2, 1)
sheet <- data.frame(age = c(3, 1, 4, 2), sample = rownames(x), class = y)[shuffled, ]
rownames(sheet) <- NULL
numbered <- `rownames<-`(x, 1:4)
saveRDS(list(
  column = list(x = x, sheet = sheet),
  nested = list(x = x, about = list(clinic = as.list(sheet))),
  vectors = c(list(x = x), sheet),
  outer = list(data = list(x = x), sheet = sheet),
  renamed = list(x = x, sheet = data.frame(sample = c("a", "b", "c", "d"), class = y)),
  nameless = list(x = x, sheet = data.frame(age = 4:1, class = y)),
  ages = list(x = `rownames<-`(x, 4:1 * 2), sheet = data.frame(age = c(2, 4, 5, 7), class = y)),
  letters = list(x = `rownames<-`(x, LETTERS[1:4]), sheet = data.frame(batch = c("B", "B", "A", "A"), class = y)),
  counted = list(x = `rownames<-`(x, 4:1), class = setNames(rev(y), 1:4), sex = setNames(c(0, 1, 1, 0), 1:4)),
  clutter = list(frame, matrix(1:4), list2env(list(frame = frame)), structure(list(table = x), class = "confusionMatrix")),
  numbered = list(x = numbered, sheet = data.frame(id = shuffled, class = y[shuffled])),
  two = list(x = x, first = sheet, second = transform(sheet, class = sort(class)), other = data.frame(class = 1:7)),
  survival = list(x = x, y = cbind(time = pheno$time, status = pheno$status)),
  sparse = list(x = Matrix::Matrix(cbind(a = c(0, 5, 0, 3), a = c(0, 3, 0, 0), b = c(0, 0, NA, 0)), sparse = TRUE),
                y = matrix(c(0, 1, 1, 0)))
), "sheets.rds")
saveRDS(structure(list(a0 = 1:1e8, family = "binomial"), class = "apple"), "long_fit.rds")
saveRDS(structure(list(a0 = 1, family = as.character(1:2e7)), class = "apple"), "wordy_fit.rds")

# What other packages declare about a column, and about genes.
spss <- function(values, ...) structure(values, ..., class = c("haven_labelled_spss", "haven_labelled"))
declared <- frame
declared$age <- spss(c(50, -99, 61, 62), na_values = -99)
declared$dose <- spss(c(998, 1, 999, 2), na_range = c(998, Inf))
declared$arm <- spss(c("a", "?", "b", "a"), na_values = "?")
declared$followed <- as.difftime(c(1, 2, 3, 4), units = "weeks")
declared$event <- factor(c(1, 0, 1, 1), c(1, 0))
declared$stage <- factor(c("4S", "1", NA, "4S"), c("4S", "2", "1"))
symbols <- structure(list(counts = probes, samples = pheno, genes = data.frame(SYMBOL = colnames(x))), class = "DGEList")
saveRDS(list(declared = declared, symbols = symbols, integers = matrix(0L, 500, 500)), "declared.rds")
