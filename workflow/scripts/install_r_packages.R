# Installs into the project's own library whichever of these packages R cannot load yet.
packages <- c("TSA", "tsDyn", "MCS")
own_library <- Sys.getenv("MPSET_R_LIBRARY", ".rlib")
dir.create(own_library, showWarnings = FALSE, recursive = TRUE)
.libPaths(c(own_library, .libPaths()))

absent <- function() Filter(function(name) !requireNamespace(name, quietly = TRUE), packages)

if (length(absent())) {
  if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  utils::install.packages(absent(), lib = own_library)
}
if (length(absent())) {
  stop("could not install from CRAN: ", paste(absent(), collapse = ", "), call. = FALSE)
}
cat("R loads", packages, "\n")
