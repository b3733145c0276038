// The interactive Claude Code. `Tui` explains each field.
import type { Tui } from '../tui.ts';

export const claudeTui: Tui = {
  // Of a longer message it shows three lines, whatever the size of the window.
  dialogRows: 4,
  // In a form with no fields Decline is selected, and only an arrow key moves to Accept.
  dialogStyle: 'buttons',
  // `claude -p` is `sdk-cli`, and a host on the Agent SDK has a name of its own.
  isInteractive: ({ variables, userAgent = '' }) =>
    variables.CLAUDE_CODE_ENTRYPOINT === 'cli' || /^claude-code\/\S+ \(cli[,)]/.test(userAgent),
  isEsc: ({ reason }) => reason === 'AbortError: user-cancel',
};
