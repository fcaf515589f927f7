\name{run_model}
\alias{run_model}
\title{A PSA from an Excel Model}
\description{
Runs the formulas of a workbook that draws its inputs with RAND(), and keeps every sampled input that reaches the
results. No macro is run, and the file is not changed. Each formula is checked against the value that Excel saved, and
the draws against any PSA that was saved in the workbook. A disagreement is a warning.
}
\usage{
run_model(path, ..., values = NULL, subgroups = NULL, scenarios = NULL)
}
\arguments{
\item{path}{An xlsx or xlsm file.}
\item{\dots}{\code{rows}, the number of draws, by default 10,000. \code{costs} and \code{effects}, or
  \code{net_benefit}: each option's cell, defined name or formula, in a named vector; by default the live row above a
  saved PSA. \code{inputs}: more cells to keep, such as the spend on a drug. Also \code{incremental},
  \code{lower_is_better}, \code{shares}, \code{probabilities}, \code{inputs_differ}, \code{borrow_inputs},
  \code{separate_evidence}, \code{rng},
  \code{n_jobs} and \code{progress}.}
\item{values}{A named list of what to put into cells first: numbers, text or formulas. A vector or a matrix fills a range.}
\item{subgroups, scenarios}{A named list, with the \code{values} that are each one's own. The model is run for each,
  on the same draws.}
}
\value{
A list to give as \code{outputs}, as from \code{\link{read_psa}}.
}
\examples{
\dontrun{
psa <- run_model("model.xlsm", costs = c(old = "Results!B2", new = "Results!B3"),
                 effects = c(old = "Results!C2", new = "Results!C3"), values = list("Inputs!B3" = 70))
evppi(psa, wtp = 20000)
}
}
