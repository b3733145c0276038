// The exit codes of the `iris` command.

export const EXIT_FAILURE = 1;
export const EXIT_WRONG_USAGE = 2;
/** What shells report for a process that was ended by Ctrl-C (128 + SIGINT). */
export const EXIT_INTERRUPTED = 130;
