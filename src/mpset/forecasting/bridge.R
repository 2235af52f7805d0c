# Called through rpy2. Data arrives as vectors and matrices, never as text to evaluate.
list(
  add_library = function(path) .libPaths(c(path, .libPaths())),

  version = function(package) {
    if (!suppressMessages(requireNamespace(package, quietly = TRUE))) return("")
    as.character(utils::packageVersion(package))
  },

  # The AR or MA coefficients, then the mean, then the regressors' coefficients.
  arima = function(y, order, regressors) {
    if (ncol(regressors) == 0) regressors <- NULL
    # With optim's defaults, models with many regressors stop short of the least squares.
    control <- list(maxit = 1000, reltol = 1e-12)
    fit <- stats::arima(y, order, xreg = regressors, method = "CSS", optim.control = control)
    stats::coef(fit)
  },

  tar = function(y) {
    fit <- TSA::tar(y, p1 = 1, p2 = 1, d = 2, method = "MAIC")
    list(fit$thd, fit$qr1$coefficients, fit$qr2$coefficients)
  },

  # One lag with a switch on y[t-2] needs an outside threshold variable.
  star = function(y, regimes, significance, seed) {
    set.seed(seed)
    switch_values <- utils::head(y, -2)
    fit <- tsDyn::star(y[-1], m = 1, noRegimes = regimes, thVar = switch_values, sig = significance)
    if (inherits(fit, "linear")) return(list(fit$coefficients, numeric(0)))
    list(c(t(fit$model.specific$phi1)), c(t(fit$model.specific$phi2)))
  },

  mcs = function(losses, statistic, replicates, block, seed) {
    set.seed(seed)
    colnames(losses) <- paste0("m", seq_len(ncol(losses)))
    pvalues <- stats::setNames(numeric(ncol(losses)), colnames(losses))
    left <- colnames(losses)
    procedure <- function(alpha) {
      MCS::MCSprocedure(losses[, left], alpha = alpha, B = replicates, statistic = statistic,
                        k = if (block > 0) block, verbose = FALSE)
    }

    # From 0.2 on, the table has every model's p-value, whatever the level.
    if (utils::packageVersion("MCS") >= "0.2") return(procedure(0.1)@show[left, "MCS p-Value"])

    # Before, it reports only its last test, so it is run again after each elimination.
    # At level 0 it stops at the first test whose p-value is positive.
    running <- 0
    while (length(left) > 1) {
      result <- procedure(0)
      kept <- rownames(result@show)
      pvalues[setdiff(left, kept)] <- running
      left <- kept
      if (length(left) == 1) break
      running <- max(running, result@Info$mcs_pvalue)
      worst <- left[which.max(result@show[, if (statistic == "Tmax") "v_M" else "v_R"])]
      pvalues[worst] <- running
      left <- setdiff(left, worst)
    }
    pvalues[left] <- 1
    pvalues
  }
)
