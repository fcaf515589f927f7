\name{app}
\alias{app}
\title{The Whole Analysis in a Browser}
\description{
Starts \code{voi app}, which leads from a model's file to a sized trial and a report, and writes the R script that
repeats them. It listens on this machine alone. R waits until you press \dQuote{Stop voi} in the app, or interrupt it.
}
\usage{
app(files = character(), port = 0, browser = TRUE)
}
\arguments{
\item{files}{The paths of a PSA to open, and of any settings that were saved.}
\item{port}{The port to listen on; 0 for any that is free.}
\item{browser}{Whether to open the browser. The address is printed in any case.}
}
\value{Nothing.}
\examples{
\dontrun{
app("model.xlsm")
}
}
