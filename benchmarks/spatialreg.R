# The R side of fits.py.
#   Rscript spatialreg.R export FOLDER         writes spData's two data sets
#   Rscript spatialreg.R time FOLDER REPEATS   prints method, errors, CPU seconds, rho, its error,
#                                              and how many of those seconds went to gc()
suppressMessages({library(spatialreg); library(spdep); library(Matrix)})
arguments <- commandArgs(TRUE)
folder <- arguments[2]

export <- function(name, formula, data, neighbours) {
  dir.create(file.path(folder, name), showWarnings = FALSE)
  rows <- cbind(y = model.response(model.frame(formula, data)), model.matrix(formula, data)[, -1])
  colnames(rows) <- c("y", paste0("x", seq_len(ncol(rows) - 1)))
  links <- data.frame(i = rep(seq_along(neighbours), lengths(neighbours)), j = unlist(neighbours))
  write.csv(rows, file.path(folder, name, "rows.csv"), row.names = FALSE)
  write.csv(links[links$j > 0, ] - 1, file.path(folder, name, "links.csv"), row.names = FALSE)
}

if (arguments[1] == "export") {
  data(elect80, package = "spData"); data(house, package = "spData")
  export("elect80", log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income),
         as.data.frame(elect80), e80_queen)
  export("house", log(price) ~ age + I(age^2) + I(age^3) + log(lotsize) + rooms + log(TLA) + beds +
           syear, as.data.frame(house), LO_nb)
  quit()
}

rows <- read.csv(file.path(folder, "rows.csv"))
links <- read.csv(file.path(folder, "links.csv")) + 1L
neighbours <- unname(split(links$j, factor(links$i, seq_len(nrow(rows)))))
neighbours[lengths(neighbours) == 0] <- list(0L)
neighbours <- structure(neighbours, class = "nb", region.id = as.character(seq_len(nrow(rows))))
symmetric <- is.symmetric.nb(neighbours, FALSE, TRUE)
attr(neighbours, "sym") <- symmetric
weights <- nb2listw(neighbours, zero.policy = TRUE)
variants <- if (symmetric) list(
  "Matrix" = list("Matrix"), "Matrix, supernodal" = list("Matrix", super = TRUE),
  "Matrix_J" = list("Matrix_J"), "Matrix_J, supernodal" = list("Matrix_J", super = TRUE)
) else list("LU" = list("LU"), "LU_prepermutate" = list("LU_prepermutate"))

# lagsarlm ends by calling gc(), which is no part of estimation. This copy of it times that call.
collecting <- 0
environment(lagsarlm) <- list2env(list(gc = function(...) {
  collecting <<- sum(system.time(base::gc(...), gcFirst = FALSE)[c("user.self", "sys.self")])
}), parent = environment(lagsarlm))

# Version 1.2-6 fails with fdHess = FALSE, so its own timing of that step is taken off instead.
run <- function(name) {
  variant <- variants[[name]]
  took <- system.time(fit <- suppressWarnings(lagsarlm(
    y ~ ., rows, weights, method = variant[[1]], zero.policy = TRUE, control = variant[-1])))
  hessian <- sum(fit$timings[grep("fdHess", rownames(fit$timings)), "user.self"])
  seconds <- took[["user.self"]] + took[["sys.self"]]
  rho <- format(fit$rho, digits = 12)
  cat(paste(name, c(TRUE, FALSE), seconds - c(0, hessian), rho, fit$rho.se, collecting, sep = ";"),
      sep = "\n")
  seconds
}

# Each method runs once, and the fastest again.
seconds <- sapply(names(variants), function(name) tryCatch(run(name), error = function(e) Inf))
for (again in seq_len(as.integer(arguments[3]))) run(names(which.min(seconds)))
