\name{read_psa}
\alias{read_psa}
\alias{report}
\alias{incremental}
\alias{acceptability}
\title{From Files to a Report}
\description{
\code{read_psa} reads CSV, xlsx, rds, rda or Parquet files and says what it took for what. \code{report} writes one
HTML page. \code{incremental} gives dominance and ICERs, and \code{acceptability} each option's chance of being best
and its expected loss.
}
\usage{
read_psa(path = NULL, ...)
report(outputs, path, inputs = NULL, pars = NULL, design = NULL, ...)
incremental(outputs)
acceptability(outputs, wtp = NULL)
}
\arguments{
\item{path}{The file to read, or to write.}
\item{outputs, inputs, pars, wtp}{As in \code{\link{evppi}}.}
\item{design}{The value of \code{\link{enbs}} or \code{\link{evsi}}, for a section on that study.}
\item{\dots}{For \code{read_psa}: \code{net_benefit}, \code{costs}, \code{effects} and \code{inputs}, each a file, a
  sheet or columns; \code{sheet}, \code{draw}, \code{option}, \code{decimal}, \code{encoding}. For \code{report}:
  \code{wtp}, \code{currency}, \code{title}, \code{population}, \code{horizon}, \code{discount}, \code{gam},
  \code{method}, \code{rng}.}
}
\value{
\code{read_psa} returns a list to give as \code{outputs}, \code{report} its path, and the others data frames.
}
\examples{
\dontrun{
report(read_psa("psa.xlsx"), "report.html", wtp = 20000, currency = "EUR")
}
}
