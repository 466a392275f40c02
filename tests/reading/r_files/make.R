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
