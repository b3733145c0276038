// A yes/no prompt on the terminal.

import { printable } from '../base/text.ts';
import { EXIT_INTERRUPTED } from './exit-codes.ts';

export async function confirm(message: string, { defaultAnswer = true } = {}): Promise<boolean> {
  const prompts = await import('@clack/prompts');
  const answer = await prompts.confirm({ message: printable(message), initialValue: defaultAnswer });
  // The prompt returns a symbol when the user presses Ctrl-C.
  if (typeof answer === 'symbol') process.exit(EXIT_INTERRUPTED);
  return answer;
}
