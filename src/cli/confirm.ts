import { printable } from '../base/text.ts';

export async function confirm(message: string): Promise<boolean> {
  const answer = await (await import('@clack/prompts')).confirm({ message: printable(message) });
  // A symbol is Ctrl-C.
  if (typeof answer === 'symbol') process.exit(130);
  return answer;
}
