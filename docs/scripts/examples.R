# Runs each file as if it were typed in. What it prints goes into FILE.txt, and what it draws into FILE-1.png and so on.
options(width = 110)

local({
  show_warning <- function(warned) {
    cat("Warning: ", conditionMessage(warned), "\n", sep = "")
    invokeRestart("muffleWarning")
  }
  show_message <- function(said) {
    cat(conditionMessage(said))
    invokeRestart("muffleMessage")
  }
  run <- function(file) {
    invisible(withCallingHandlers(source(file, print.eval = TRUE), warning = show_warning, message = show_message))
  }
  for (file in commandArgs(trailingOnly = TRUE)) {
    png(paste0(file, "-%d.png"), width = 750, height = 480, res = 110)
    printed <- capture.output(run(file))
    dev.off()
    writeLines(printed, paste0(file, ".txt"))
  }
})
