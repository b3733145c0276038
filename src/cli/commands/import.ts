import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Command } from 'commander';
import { Document } from 'yaml';
import { IrisError } from '../../base/errors.ts';
import { expandHome, locatePaths } from '../../base/paths.ts';
import { plural } from '../../base/text.ts';
import { ConfigEditor } from '../../config/edit.ts';
import { changeConfig } from '../config-edits.ts';
import { confirm } from '../confirm.ts';
import { type Flags, withJson } from '../flags.ts';
import { type Additions, type Plan, planImport, type Report, writeAdditions } from '../import/plan.ts';
import { findSources, readSource, USUAL_PLACES } from '../import/sources.ts';
import { hasTerminal, note, paint, print, printJson, printPainted, tilde } from '../output.ts';

function readSources(file: string | undefined): ReturnType<typeof readSource>[] {
  const found = findSources();
  if (file !== undefined) {
    const path = resolve(expandHome(file));
    return [readSource(path, found.find((source) => source.file === path)?.tool)];
  }
  if (found.length > 0) return found.map((source) => readSource(source.file, source.tool));
  const hint = `Give its path: iris import <file>. Iris looked for ${USUAL_PLACES.join(', ')}.`;
  throw new IrisError('not_found', 'There is no file of agent-dispatch, central-mcp or agentic-relay.', hint);
}

/** The additions alone, as they will be written: a diff would also show the secrets around them. */
function asYaml(additions: Additions): string {
  const document = new Document(undefined, { schema: 'failsafe' });
  writeAdditions(new ConfigEditor(document), additions);
  return document.contents ? document.toString({ lineWidth: 0, flowCollectionPadding: false }).trimEnd() : '';
}

function section(title: string, lines: string[], style: 'none' | 'yellow' = 'none'): void {
  if (lines.length === 0) return;
  printPainted(`\n${paint('bold', title)}`);
  for (const line of lines) printPainted(paint(style, `  ${line.replaceAll('\n', ' ')}`));
}

function show({ sources, additions }: Plan, yaml: string): void {
  for (const { tool, file } of sources) print(`Read ${tilde(file)} (${tool}).`);
  const all = (lines: (report: Report) => string[]): string[] => sources.flatMap(lines);
  section(`To add to ${tilde(locatePaths().config)}`, yaml ? yaml.split('\n') : []);
  section(
    'There already',
    all(({ present }) => (present.length > 0 ? [present.join(', ')] : [])),
  );
  section(
    'Not carried over',
    all(({ tool, skipped }) =>
      skipped.map(({ key, reason }) => `${sources.length > 1 ? `${tool}: ` : ''}${key}: ${reason}`),
    ),
  );
  const hooks = additions.hooks.length > 0 ? ['Iris will run the hooks above, with its own JSON on their stdin.'] : [];
  section('To know', [...all(({ notes }) => notes), ...hooks]);
  const bypasses = (state: Report['bypasses'][number]['state']): string[] =>
    all((report) =>
      report.bypasses.flatMap((entry) => (entry.state === state ? `${entry.team}: ${entry.reason}` : [])),
    );
  section('Bypasses of permissions that are left out', bypasses('dropped'));
  section('Bypasses of permissions that are in your config already', bypasses('present'), 'yellow');
  section('Bypasses of permissions that this adds (--no-bypass leaves them out)', bypasses('added'), 'yellow');
  print('');
}

async function runImport(file: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const sources = readSources(file);
  const makePlan = (): Plan => planImport(paths, sources, flags.bypass !== false);
  const plan = makePlan();
  const yaml = asYaml(plan.additions);
  if (!flags.json) show(plan, yaml);
  const asks = hasTerminal() && !flags.json;
  const written = yaml !== '' && !flags.dryRun && (flags.yes === true || (asks && (await confirm('Write this?'))));
  if (written) {
    await changeConfig((editor) => {
      if (!isDeepStrictEqual(makePlan().additions, plan.additions)) {
        throw new IrisError('interrupted', `${paths.config} has changed meanwhile.`, 'Run `iris import` again.');
      }
      writeAdditions(editor, plan.additions);
    });
  }
  if (flags.json) return printJson({ written, config: paths.config, ...plan });
  if (!yaml) return print('There is nothing to add.');
  if (!written) return print('Nothing was written. Add --yes to write it.');
  const teams = Object.keys(plan.additions.teams).length;
  print(`Wrote ${tilde(paths.config)}, with ${plural(teams, 'new team')}.`);
  note('Next: iris doctor, and iris install to let your agent use Iris.');
}

export function register(program: Command): void {
  withJson(
    program
      .command('import')
      .summary('Bring over the setup of agent-dispatch, central-mcp or agentic-relay')
      .description(
        'Bring over the setup of agent-dispatch, central-mcp or agentic-relay. It shows what it would add, and asks first.',
      )
      .argument('[file]', 'Default: each that is found in its usual place')
      .option('-y, --yes', 'Write without asking')
      .option('--dry-run', 'Only show it')
      .option('--no-bypass', 'Leave out what lets a team act without approval'),
  ).action(runImport);
}
