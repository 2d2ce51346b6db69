# Times glmnet on the arrays that peers_libraries.go writes. Prints seconds, and writes the weights.
# Arguments: folder, loss, threshold, then the values of lambda; or folder, loss, "cv", which also prints its choice.
suppressMessages(library(glmnet))
args <- commandArgs(TRUE)
read <- function(name, what, size) {
  path <- file.path(args[1], name)
  readBin(path, what, file.size(path) / size, size)
}
y <- read("labels", "double", 8)
start <- read("start", "integer", 4)
x <- new("dgCMatrix", i = read("index", "integer", 4), p = start, x = read("value", "double", 8),
         Dim = c(length(y), length(start) - 1L))
if (length(x@x) > 0.3 * prod(dim(x))) x <- as.matrix(x)

if (args[2] == "cox") y <- survival::Surv(y, read("events", "double", 8))
family <- c(logistic = "binomial", squared = "gaussian", multinomial = "multinomial", cox = "cox")[[args[2]]]
set.seed(1)

began <- Sys.time()
if (args[3] == "cv") {
  fit <- cv.glmnet(x, y, family = family, nfolds = 5, intercept = FALSE, standardize = FALSE)
  cat(as.numeric(Sys.time() - began, units = "secs"), fit$lambda.min, "\n")
  weights <- coef(fit, s = "lambda.min")[-1]
} else {
  glmnet.control(fdev = 0, devmax = 1) # or it would end the path early
  fit <- glmnet(x, y, family = family, lambda = as.numeric(args[-(1:3)]), thresh = as.numeric(args[3]),
                intercept = FALSE, standardize = FALSE, maxit = 1e7)
  cat(as.numeric(Sys.time() - began, units = "secs"), "\n")
  weights <- if (is.list(fit$beta)) do.call(rbind, fit$beta) else fit$beta
}
writeBin(as.vector(as.matrix(weights)), file.path(args[1], "weights"))
