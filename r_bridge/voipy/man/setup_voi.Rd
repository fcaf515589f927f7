\name{setup_voi}
\alias{setup_voi}
\title{Install or Find the Python Side}
\description{
With \code{source}, installs the Python package voi into a virtual environment. Without it, finds voi: in the Python
that reticulate was told to use, in that environment, or beside the \code{voi} command. The other functions do the
finding themselves. With reticulate 1.41 or later, setting the environment variable \code{VOIPY_SOURCE} to such a
source before loading voipy lets reticulate make the environment.
}
\usage{
setup_voi(source = NULL, interpreter = NULL, envname = "voipy")
}
\arguments{
\item{source}{A folder, wheel or \code{git+} URL from which to install voi.}
\item{interpreter}{The path of a Python, 3.11 or later: one that has voi, or from which to make the environment.}
\item{envname}{The name or path of the virtual environment.}
}
\value{The path of the Python in use, invisibly.}
\examples{
\dontrun{
setup_voi(source = "~/voi")
}
}
