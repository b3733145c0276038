// `iris demo`: runs the demo in ../demo/, and prints what its two agents say to each other.
import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import type { Paths } from '../../base/paths.ts';
import { plural, printable } from '../../base/text.ts';
import { controlDashboardLogin } from '../../link/request.ts';
import { showLink } from '../browser.ts';
import type { DemoReport, Exchange } from '../demo/run.ts';
import { type Flags, withJson } from '../flags.ts';
import { applyStyle, hasTerminal, print, printInfo, printJson, printStyled } from '../output.ts';

const SPEAKER_WIDTH = 15;
const INDENT = ' '.repeat(SPEAKER_WIDTH);

function printMessage(speaker: string, text: string): void {
  const indented = printable(text.trim()).replaceAll('\n', `\n${INDENT}`);
  printStyled(`${applyStyle('cyan', speaker.padEnd(SPEAKER_WIDTH))}${indented}`);
}

function showExchange({ prompt, message, steps, response, answer, pid, duration }: Exchange): void {
  print('');
  printMessage('you → web', prompt);
  printMessage('web → backend', message);
  for (const step of steps) printStyled(applyStyle('dim', `${'backend'.padEnd(SPEAKER_WIDTH)}${step}`));
  printMessage('backend → web', response);
  printStyled(applyStyle('dim', `${INDENT}(process ${pid}, ${formatDuration(duration)})`));
  printMessage('web → you', answer);
}

async function showConclusion(report: DemoReport, paths: Paths, signal: AbortSignal): Promise<void> {
  const { sameProcess, backendModelCalls: calls } = report;
  print('');
  if (sameProcess) print('The follow-up reached the same warm process, in the same conversation.');
  if (calls) print(`The backend made ${plural(calls, 'model call')}: one to read its file, and one for each answer.`);
  if (!hasTerminal()) return;
  const { confirm, text } = await import('@clack/prompts');
  const answer = await confirm({ message: 'See this exchange in the dashboard?', signal });
  if (answer !== true) return;
  const loginLink = await controlDashboardLogin(paths, 'login');
  await showLink(loginLink.replace('/#', '/conversations#'), { openBrowser: true });
  await text({ message: 'Press Enter to end the demo', signal });
}

async function demo(flags: Flags): Promise<void> {
  const live = flags.live === true;
  const { runDemo } = await import('../demo/run.ts');
  const printIntro = flags.json ? printInfo : print;
  printIntro('Two sample projects, web and backend, each with its own real Claude Code, and Iris between them.');
  printIntro(
    live
      ? 'This uses your login and a real model, which costs a little.'
      : 'Only the model is scripted, so this needs no login and costs nothing.',
  );
  const onExchange = flags.json ? () => {} : showExchange;
  const onEnd = flags.json ? async () => {} : showConclusion;
  const report = await runDemo({ live, onNote: printInfo, onExchange, onEnd });
  if (flags.json) return printJson(report);
  print('The temporary files have been removed. For your own projects: iris init <dirs...> && iris install claude');
}

export function register(program: Command): void {
  const command = program.command('demo').description('Watch one agent ask another, on two sample projects');
  withJson(command.option('--live', 'Use your login and a real model instead of the scripted one')).action(demo);
}
