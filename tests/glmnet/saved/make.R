# Makes fits.rda, and in expected.rds what R says of each fit. Run it in this folder, with glmnet 5.0.
library(glmnet)
set.seed(1)
x <- matrix(round(rnorm(360), 2), 90, dimnames = list(NULL, c("TP53", "MYCN", "ALK", "é")))
eta <- x[, 1] - x[, 2]
o <- round(rnorm(90, 0, 0.3), 2)
ys <- list(
  gaussian = 1000 * (eta + rnorm(90)), binomial = ifelse(eta + rlogis(90) > 0, "case", "control"),
  poisson = rpois(90, exp(eta / 2)), multinomial = c("a", "b", "c")[1 + rank(eta + rnorm(90)) %/% 31],
  cox = survival::Surv(rexp(90, exp(eta)), rbinom(90, 1, 0.7)), mgaussian = cbind(u = eta + rnorm(90), v = rnorm(90)) / 1000
)
fits <- lapply(names(ys), function(f) cv.glmnet(x, ys[[f]], family = f, nlambda = 8, nfolds = 3, cox.ties = "breslow"))
names(fits) <- names(ys)
y <- as.numeric(ys$binomial == "case")
fits$auc <- cv.glmnet(x, y, family = "binomial", type.measure = "auc", nlambda = 8, nfolds = 3, keep = TRUE)
fits$grouped <- glmnet(x, ys$multinomial, "multinomial", type.multinomial = "grouped", nlambda = 8)
fits$ridge <- glmnet(unname(x), ys$gaussian, alpha = 0, nlambda = 8)
fits$offset <- glmnet(x, ys$poisson, "poisson", offset = o, nlambda = 8)
fits$one_point <- glmnet(x, y, "binomial", lambda = 0.05)
fits$do_call <- do.call(glmnet, list(x, y, "binomial", nlambda = 8))
fits$family_object <- cv.glmnet(x, y, family = binomial(), nlambda = 8, nfolds = 3)

expected <- lapply(fits, function(fit) {
  s <- c(2, 0.5, 0.013, 0) * fit$lambda[1]
  at <- function(type, ...) as.vector(predict(fit, x[1:5, ], type = type, newoffset = o[1:5], ...))
  coefficients <- unlist(lapply(c(coef(fit, s = s)), function(part) as.vector(t(as.matrix(part)))))
  list(s = s, coef = coefficients, link = at("link", s = s), response = at("response"), printed = capture.output(print(fit)))
})
saveRDS(c(expected, list(x = x, y = y, offset = o)), "expected.rds")

fits$probit <- glmnet(x, y, binomial("probit"), nlambda = 3)
fits$relaxed <- cv.glmnet(x, y, relax = TRUE, nlambda = 3, nfolds = 3)
fits$stripped <- fits$ridge
fits$stripped$lambda <- NULL
save(list = names(fits), envir = list2env(fits), file = "fits.rda", compress = "xz")
