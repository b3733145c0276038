import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import type { Paths } from '../../base/paths.ts';
import { plural, printable } from '../../base/text.ts';
import { unlockDashboard } from '../../link/request.ts';
import { showLink } from '../browser.ts';
import type { DemoReport, Exchange } from '../demo/run.ts';
import { type Flags, withJson } from '../flags.ts';
import { hasTerminal, note, paint, print, printJson, printPainted } from '../output.ts';

function say(speaker: string, text: string): void {
  printPainted(`${paint('cyan', speaker.padEnd(15))}${printable(text.trim()).replaceAll('\n', `\n${' '.repeat(15)}`)}`);
}

function showExchange({ prompt, message, steps, response, answer, pid, duration }: Exchange): void {
  print('');
  say('you → web', prompt);
  say('web → backend', message);
  for (const step of steps) printPainted(paint('dim', `${'backend'.padEnd(15)}${step}`));
  say('backend → web', response);
  printPainted(paint('dim', `${' '.repeat(15)}(process ${pid}, ${formatDuration(duration)})`));
  say('web → you', answer);
}

async function conclude(report: DemoReport, paths: Paths, signal: AbortSignal): Promise<void> {
  const { sameProcess, backendModelCalls: calls } = report;
  print('');
  if (sameProcess) print('The follow-up reached the same warm process, in the same conversation.');
  if (calls) print(`The backend made ${plural(calls, 'model call')}: one to read its file, and one for each answer.`);
  if (!hasTerminal()) return;
  const { confirm, text } = await import('@clack/prompts');
  if ((await confirm({ message: 'See this exchange in the dashboard?', signal })) !== true) return;
  await showLink((await unlockDashboard(paths, 'login')).replace('/#', '/conversations#'), { opens: true });
  await text({ message: 'Press Enter to end the demo', signal });
}

async function demo(flags: Flags): Promise<void> {
  const live = flags.live === true;
  const { runDemo } = await import('../demo/run.ts');
  const tell = flags.json ? note : print;
  tell('Two sample projects, web and backend, each with its own real Claude Code, and Iris between them.');
  tell(
    live
      ? 'This uses your login and a real model, which costs a little.'
      : 'Only the model is scripted, so this needs no login and costs nothing.',
  );
  const [onExchange, onEnd] = flags.json ? [() => {}, async () => {}] : [showExchange, conclude];
  const report = await runDemo({ live, onNote: note, onExchange, onEnd });
  if (flags.json) return printJson(report);
  print('The scratch home is gone. For your own projects: iris init <dirs...> && iris install claude');
}

export function register(program: Command): void {
  const command = program.command('demo').description('Watch one agent ask another, on two sample projects');
  withJson(command.option('--live', 'Use your login and a real model, not the scripted one')).action(demo);
}
