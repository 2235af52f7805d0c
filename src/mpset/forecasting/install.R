# Rscript install.R LIBRARY NAME=VERSION ...
# Installs exactly these versions into LIBRARY, and whichever of their dependencies R lacks.
# The repositories are R's own choice, getOption("repos").

arguments <- commandArgs(trailingOnly = TRUE)
own_library <- path.expand(arguments[1])
dir.create(own_library, showWarnings = FALSE, recursive = TRUE)
.libPaths(c(own_library, .libPaths()))
options(timeout = max(600, getOption("timeout")), warn = 1)
if (!length(getOption("repos")) || "@CRAN@" %in% getOption("repos")) {
  utils::chooseCRANmirror(ind = 1, local.only = TRUE)
}
folders <- utils::contrib.url(getOption("repos"), "source")
fields <- c("Depends", "Imports", "LinkingTo")
# Read only if something is missing, so that a complete library needs no network.
delayedAssign("current", utils::available.packages(folders))

fail <- function(...) stop(..., call. = FALSE)

# A requirement such as "MASS (>= 7.3)" as a name and a test of a version.
requirement <- function(text) {
  parts <- regmatches(text, regexec("^([[:alnum:].]+)\\s*(\\(([<>=!]+)\\s*([0-9.-]+))?", text))[[1]]
  allows <- function(version) {
    parts[4] == "" || match.fun(parts[4])(package_version(version), parts[5])
  }
  list(text = text, name = parts[2], allows = allows)
}

requirements <- function(description) {
  texts <- trimws(unlist(strsplit(stats::na.omit(description[fields]), ",")))
  lapply(texts[nzchar(texts)], requirement)
}

is_met <- function(wanted) {
  if (wanted$name == "R") return(wanted$allows(getRversion()))
  found <- system.file(package = wanted$name)
  nzchar(found) && wanted$allows(read.dcf(file.path(found, "DESCRIPTION"), "Version")[1])
}

# The first of these paths that any repository has, as a local file.
download <- function(paths) {
  target <- file.path(tempdir(), basename(paths[1]))
  for (address in outer(folders, paths, file.path)) {
    status <- tryCatch(utils::download.file(address, target, quiet = TRUE, mode = "wb"),
                       error = function(problem) 1, warning = function(problem) 1)
    if (status == 0) return(target)
  }
  NULL
}

# CRAN keeps the current release in src/contrib, and every other one in its Archive.
source_of <- function(name, version) {
  file <- sprintf("%s_%s.tar.gz", name, version)
  tarball <- download(c(file, file.path("Archive", name, file)))
  if (is.null(tarball)) {
    fail("could not download ", file, " from ", toString(folders), " or its Archive")
  }
  inside <- file.path(name, "DESCRIPTION")
  utils::untar(tarball, inside, exdir = tempdir())
  list(file = tarball, needs = requirements(read.dcf(file.path(tempdir(), inside), fields)[1, ]))
}

archived_versions <- function(name) {
  index <- download("Meta/archive.rds")
  files <- if (!is.null(index)) rownames(readRDS(index)[[name]])
  versions <- sub("^.*_(.*)\\.tar\\.gz$", "\\1", as.character(files))
  versions[order(package_version(versions), decreasing = TRUE)]
}

# The current release if it will do; else the newest archived one that runs on this R.
release_for <- function(wanted) {
  name <- wanted$name
  if (name %in% rownames(current) && wanted$allows(current[name, "Version"])) {
    return(list(needs = requirements(current[name, ])))
  }
  for (version in Filter(wanted$allows, archived_versions(name))) {
    release <- source_of(name, version)
    if (all(vapply(Filter(function(need) need$name == "R", release$needs), is_met, TRUE))) {
      return(release)
    }
  }
  fail(toString(folders), " has no ", wanted$text, " for R ", getRversion())
}

# `release` is evaluated only when the requirement is not met.
provide <- function(wanted, release = release_for(wanted)) {
  if (is_met(wanted)) return(invisible())
  for (need in release$needs) {
    if (need$name == "R" && !is_met(need)) fail(wanted$text, " needs ", need$text)
    provide(need)
  }
  message("Installing ", wanted$text)
  if (is.null(release$file)) {
    utils::install.packages(wanted$name, own_library, dependencies = FALSE)
  } else {
    utils::install.packages(release$file, own_library, repos = NULL, type = "source")
  }
  if (!is_met(wanted)) fail(wanted$text, " did not build; the lines above say why")
}

for (pin in strsplit(arguments[-1], "=", fixed = TRUE)) {
  provide(requirement(sprintf("%s (== %s)", pin[1], pin[2])), source_of(pin[1], pin[2]))
}
