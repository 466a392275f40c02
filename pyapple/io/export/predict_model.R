# @TITLE@. Exported by pyapple; it needs only base R.
#
#   source("this file")
#   predict_model(read.csv("new.csv", check.names = FALSE))
#
# data    A data frame or a matrix with a row for each sample, on the scale of the table that was fitted.
#         Columns are found by name, and others are ignored. A model without names takes them all, in order.
# type    One of @TYPES@. The default is that of pyapple's predict for this fit.
# offset  For a model that had one: a number for each row, or with several outputs a column for each.
# times   For curves: the times to give them at, each as a column.
# strata  For the curves of a stratified model: a label for each row, or one for all.

predict_model <- local({
  model <- @MODEL@

  fail <- function(...) stop(..., call. = FALSE)
  listing <- function(names) paste(encodeString(names[seq_len(min(length(names), 20))], quote = "'"), collapse = ", ")
  by_output <- function(values) matrix(as.numeric(values), ncol = length(model$intercept), byrow = TRUE)

  as_text <- function(x) {
    x <- as.character(x)
    is_utf8 <- Encoding(x) == "unknown" & validUTF8(x)  # also in a locale that does not know it
    if (any(is_utf8)) Encoding(x)[is_utf8] <- "UTF-8"
    enc2utf8(x)
  }

  # The same text matches first. Then 4, 4.0 and "4" are one label, and so are TRUE and "True".
  match_labels <- function(x, labels, name) {
    key <- function(text) {
      number <- suppressWarnings(as.numeric(text))
      number[is.na(number)] <- as.logical(trimws(text))[is.na(number)]
      ifelse(is.na(number), trimws(text), sprintf("%.15g", number))
    }
    text <- as_text(x)
    is_missing <- is.na(x) | trimws(text) == ""
    found <- if (is.numeric(x) || is.logical(x)) rep(NA_integer_, length(x)) else match(text, labels)
    rest <- which(is.na(found) & !is_missing)
    keys <- key(labels)
    found[rest] <- match(key(text[rest]), keys)
    unclear <- rest[is.na(found[rest]) | keys[found[rest]] %in% keys[duplicated(keys)]]
    if (length(unclear)) {
      fail(listing(name), " has ", listing(text[unclear[1]]), " in row ", unclear[1],
           ", which is not exactly one of the model's labels, as text: ", listing(labels), ".")
    }
    if (anyNA(x) && "NA" %in% labels && !"NA" %in% text) {
      warning(listing(name), " has missing values, and NA is also a label. To keep it, read the file with ",
              "na.strings = \"\".", call. = FALSE)
    }
    found
  }

  find_columns <- function(data, has_names, wanted, positions) {
    if (!(has_names && model$has_names)) {
      if (length(data) != model$n_columns) {
        fail("Without names, data needs all ", model$n_columns, " columns in order, but has ", length(data), ".")
      }
      return(data[positions])
    }
    wanted <- as.character(wanted)
    present <- as_text(names(data))
    found <- match(wanted, present)
    if (model$has_distinct_names) {  # read.csv turns HLA-A into HLA.A
      found[is.na(found)] <- match(as_text(make.names(wanted[is.na(found)])), present)
    }
    if (anyNA(found)) {
      fail("data lacks ", sum(is.na(found)), " of the model's columns: ", listing(wanted[is.na(found)]),
           ". If R changed their names, read the file with check.names = FALSE.")
    }
    is_repeated <- present[found] %in% present[duplicated(present)]
    if (any(is_repeated)) fail("data has several columns called ", listing(wanted[is_repeated]), ".")
    data[found]
  }

  refuse <- function(is_bad, names, what) {
    if (any(is_bad, na.rm = TRUE)) {
      place <- which(is_bad, arr.ind = TRUE)[1, ]
      fail(listing(names[place[2]]), " has ", what, " in row ", place[1], ".")
    }
  }

  as_numbers <- function(columns, n) {
    read <- function(x) {
      if (is.numeric(x) || is.logical(x)) return(as.numeric(x))
      text <- trimws(as.character(x))
      number <- suppressWarnings(as.numeric(text))
      replace(number, is.na(number) & !text %in% c(NA, "", "NA", "NaN"), Inf)
    }
    x <- matrix(vapply(columns, read, numeric(n)), n, length(columns))
    refuse(is.infinite(x), model$names, "text or an infinite value")
    x
  }

  apply_transform <- function(x, transform, names) {
    for (step in transform$steps) {
      if (step %in% c("log2", "log_cpm")) refuse(x < 0, names, paste("a negative value, which", step, "cannot take,"))
      if (step == "log_cpm" && any(rowSums(x) == 0)) fail("Row ", which(rowSums(x) == 0)[1], " has no counts.")
      if (step == "log_cpm") x <- log2((x + 0.5) / (rowSums(x) + 1) * 1e6)
      if (step == "log2") x <- log2(x + 1)
      if (step == "asinh") x <- asinh(x / transform$scale)
      if (step == "quantile") {
        for (row in seq_len(nrow(x))) {
          ranks <- rank(x[row, ], ties.method = "average")
          x[row, ] <- (transform$reference[floor(ranks)] + transform$reference[ceiling(ranks)]) / 2
        }
      }
    }
    x
  }

  linear_predictor <- function(data, has_names, n) {
    x <- as_numbers(find_columns(data, has_names, model$names, model$positions), n)
    fill <- matrix(rep(as.numeric(model$fill), each = n), n, ncol(x))
    is_missing <- is.na(x)
    refuse(is_missing & is.na(fill), model$names, "a missing value")
    empty <- model$names[colSums(is_missing) == n]
    if (!is.null(own <- model$transform$columns)) {
      x[, own] <- apply_transform(x[, own, drop = FALSE], model$transform, model$names[own])
    }
    x[is_missing] <- fill[is_missing]
    link <- x %*% by_output(model$coefficients) + rep(model$intercept, each = n)
    for (category in model$categories) {
      values <- find_columns(data, has_names, category$name, category$position)[[1]]
      level <- match_labels(values, category$levels, category$name)
      effects <- by_output(category$coefficients)
      if (anyNA(level)) {
        if (is.null(category$fill)) refuse(cbind(is.na(level)), category$name, "a missing value")
        if (all(is.na(level))) empty <- c(empty, category$name)
        effects <- rbind(effects, category$fill %*% effects)
        level[is.na(level)] <- nrow(effects)
      }
      link <- link + effects[level, , drop = FALSE]
    }
    if (length(empty) && n > 2) {
      warning("data has no value at all for ", listing(empty), ", so every row got the training mean.", call. = FALSE)
    }
    link
  }

  cumulative_hazard <- function(link, times, strata) {
    if (!is.numeric(times) || anyNA(times)) fail("Curves need times, as numbers.")
    if (is.null(strata) != is.null(model$strata)) fail("Give strata if, and only if, the model had them.")
    if (!length(strata) %in% c(0, 1, length(link))) fail("strata needs a label for each row, or one for all.")
    stratum <- rep_len(if (is.null(strata)) 1 else match_labels(strata, model$strata, "strata"), length(link))
    refuse(cbind(is.na(stratum)), "strata", "a missing value")
    hazard <- matrix(0, length(link), length(times))
    for (each in unique(stratum)) {
      own <- model$baseline$stratum == each
      # 0.3 is not before an event at 0.1 + 0.2.
      passed <- findInterval(times, model$baseline$time[own] - 1e-12 * max(model$baseline$time))
      log_hazard <- c(-Inf, model$baseline$log_hazard[own])[passed + 1]
      hazard[stratum == each, ] <- exp(outer(link[stratum == each] - sum(model$centre), log_hazard, "+"))
    }
    if (length(times) == 1) hazard[, 1] else `colnames<-`(hazard, times)
  }

  function(data, type = if (is.null(times)) @DEFAULT@ else model$types[length(model$types)],
           offset = NULL, times = NULL, strata = NULL) {
    if (!is.null(times) && is.null(model$baseline)) fail("times has no meaning for this model.")
    type <- match.arg(type, model$types)
    if (is.null(dim(data))) {  # a list of columns, or a vector that is one row
      data <- if (is.list(data)) as.data.frame(data, check.names = FALSE, stringsAsFactors = FALSE) else t(data)
    }
    n <- nrow(data)
    columns <- if (is.data.frame(data)) as.list(data) else lapply(seq_len(ncol(data)), function(j) data[, j])
    names(columns) <- colnames(data)
    link <- linear_predictor(columns, !is.null(colnames(data)), n)
    if (is.null(offset) == model$has_offset) fail("Give an offset if, and only if, the model had one.")
    if (model$has_offset) {
      if (ncol(link) > 1 && setequal(colnames(offset), model$outputs)) offset <- offset[, model$outputs, drop = FALSE]
      offset <- as.matrix(offset)
      if (!identical(dim(offset), dim(link)) || !all(is.finite(offset))) {
        fail("offset needs a number for each row", if (ncol(link) > 1) " and output", ".")
      }
      link <- link + unname(offset)
    }
    link <- if (ncol(link) == 1) as.vector(link) else `dimnames<-`(link, list(NULL, model$outputs))
    switch(type,
      link = link,
      class = model$classes[if (is.matrix(link)) max.col(link, "first") else 1 + (link > 0)],
      risk = exp(link - model$centre),
      survival = exp(-cumulative_hazard(link, times, strata)),
      cumulative_incidence = -expm1(-cumulative_hazard(link, times, strata)),
      response = switch(model$inverse_link,
        identity = link,
        exp = exp(link),
        logistic = 1 / (1 + exp(-link)),
        softmax = prop.table(exp(link - apply(link, 1, max)), 1)
      )
    )
  }
})
