\name{read_psa}
\alias{read_psa}
\alias{readings}
\alias{report}
\alias{incremental}
\alias{acceptability}
\title{From Files to a Report}
\description{
\code{read_psa} reads a data frame or a CSV, Excel, R, Stata or Parquet file, and says what it took for what.
\code{readings} lists the ways in which it could be read. \code{report} writes HTML, Word or Excel, by the file's
ending. \code{incremental} gives dominance and ICERs, and \code{acceptability} each option's chance of being best
and its expected loss.
}
\usage{
read_psa(path = NULL, ...)
readings(path, ...)
report(outputs, path, inputs = NULL, pars = NULL, design = NULL, ..., groups = NULL,
       price = NULL, current = NULL)
incremental(outputs)
acceptability(outputs, wtp = NULL)
}
\arguments{
\item{path}{The file to read, or to write.}
\item{outputs, inputs, pars, wtp}{As in \code{\link{evppi}}.}
\item{groups}{A named list of groups of inputs, to be valued as well.}
\item{price}{A list of \code{option}, \code{spend} and any \code{cuts}, as in \code{\link{price_cuts}}. With a
  \code{design} from \code{\link{best_design}}, the report has a committee's four choices too. The list then takes
  \code{interim_cut}, \code{irrecoverable} and \code{reversible}, as in \code{\link{access}}, and needs a
  \code{spend} only for cuts.}
\item{current}{Current use, as in \code{\link{value_of_implementation}}, for a section on it.}
\item{design}{The value of \code{\link{best_design}}, \code{\link{enbs}} or \code{\link{evsi}}, for a section on that study.
  That of \code{\link{access}} gives the four choices too, and takes the place of \code{price}.}
\item{\dots}{For \code{read_psa}: \code{net_benefit}, \code{costs}, \code{effects} and \code{inputs}, each a file, a
  sheet or columns; \code{weights}, \code{sheet}, \code{cells}, \code{where}, \code{options}, \code{incremental},
  \code{lower_is_better}, \code{draw}, \code{option}, \code{decimal}, \code{encoding};
  \code{subgroups} and \code{shares}, or \code{scenarios} and \code{probabilities} with the
  \code{inputs_differ} and \code{borrow_inputs} of \code{\link{from_scenarios}}. For \code{report}:
  \code{wtp}, \code{currency}, \code{title}, \code{marking} (words for the top of every page),
  \code{labels}, \code{unit}, \code{health},
  \code{population}, \code{horizon}, \code{discount}, \code{gam},
  \code{method}, \code{rng}.}
}
\value{
\code{read_psa} returns a list to give as \code{outputs}, \code{readings} a list of \code{arguments} and
\code{means} for each, \code{report} its path, and the others data frames.
}
\examples{
\dontrun{
report(read_psa("psa.xlsx"), "report.html", wtp = 20000, currency = "EUR")
}
}
