// `iris import`: shows what the config of a similar tool would add to Iris's config, and then writes it.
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
import { type Additions, type ImportPlan, planImport, type SourceReport, writeAdditions } from '../import/plan.ts';
import { findSources, readSource, USUAL_PLACES } from '../import/sources.ts';
import { applyStyle, hasTerminal, print, printInfo, printJson, printStyled, shortenHome } from '../output.ts';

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

/** Formats only the additions, as they will be written. A diff would also show the secrets around them. */
function formatAdditions(additions: Additions): string {
  const document = new Document(undefined, { schema: 'failsafe' });
  writeAdditions(new ConfigEditor(document), additions);
  return document.contents ? document.toString({ lineWidth: 0, flowCollectionPadding: false }).trimEnd() : '';
}

function printSection(title: string, lines: string[], style: 'none' | 'yellow' = 'none'): void {
  if (lines.length === 0) return;
  printStyled(`\n${applyStyle('bold', title)}`);
  for (const line of lines) printStyled(applyStyle(style, `  ${line.replaceAll('\n', ' ')}`));
}

function listBypasses(reports: SourceReport[], state: SourceReport['bypasses'][number]['state']): string[] {
  return reports
    .flatMap(({ bypasses }) => bypasses)
    .filter((bypass) => bypass.state === state)
    .map(({ team, reason }) => `${team}: ${reason}`);
}

function printPlan({ sources, additions }: ImportPlan, yaml: string): void {
  for (const { tool, file } of sources) print(`Read ${shortenHome(file)} (${tool}).`);
  printSection(`To add to ${shortenHome(locatePaths().config)}`, yaml ? yaml.split('\n') : []);

  const presentLines = sources.filter(({ present }) => present.length > 0).map(({ present }) => present.join(', '));
  printSection('Already in your config', presentLines);

  const skippedLines = sources.flatMap(({ tool, skipped }) => {
    const prefix = sources.length > 1 ? `${tool}: ` : '';
    return skipped.map(({ key, reason }) => `${prefix}${key}: ${reason}`);
  });
  printSection('Not carried over', skippedLines);

  const notes = sources.flatMap((source) => source.notes);
  if (additions.hooks.length > 0) notes.push('Iris will run the hooks above, with its own JSON on their stdin.');
  printSection('Notes', notes);

  printSection('Permission bypasses that are left out', listBypasses(sources, 'dropped'));
  printSection('Permission bypasses that are in your config already', listBypasses(sources, 'present'), 'yellow');
  printSection(
    'Permission bypasses that this adds (--no-bypass leaves them out)',
    listBypasses(sources, 'added'),
    'yellow',
  );
  print('');
}

async function confirmWrite(flags: Flags): Promise<boolean> {
  if (flags.dryRun) return false;
  if (flags.yes === true) return true;
  if (!hasTerminal() || flags.json) return false;
  return confirm('Write this?');
}

async function runImport(file: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const sources = readSources(file);
  const makePlan = (): ImportPlan => planImport(paths, sources, flags.bypass !== false);
  const plan = makePlan();
  const yaml = formatAdditions(plan.additions);
  if (!flags.json) printPlan(plan, yaml);
  const written = yaml !== '' && (await confirmWrite(flags));
  if (written) {
    await changeConfig((editor) => {
      // The config may have been edited while the user was reading the plan.
      if (!isDeepStrictEqual(makePlan().additions, plan.additions)) {
        throw new IrisError('interrupted', `${paths.config} has changed meanwhile.`, 'Run `iris import` again.');
      }
      writeAdditions(editor, plan.additions);
    });
  }
  if (flags.json) return printJson({ written, config: paths.config, ...plan });
  if (!yaml) return print('There is nothing to add.');
  if (!written) return print('Nothing was written. Add --yes to write it.');
  const teamCount = Object.keys(plan.additions.teams).length;
  print(`Wrote ${shortenHome(paths.config)}, with ${plural(teamCount, 'new team')}.`);
  printInfo('Next: iris doctor, and iris install to let your agent use Iris.');
}

export function register(program: Command): void {
  const summary = 'Import your setup from agent-dispatch, central-mcp or agentic-relay';
  const command = program
    .command('import')
    .summary(summary)
    .description(`${summary}. Shows what would be added, and asks before writing.`)
    .argument('[file]', "The other tool's config file. Default: every one that is found in its usual location")
    .option('-y, --yes', 'Write without asking')
    .option('--dry-run', 'Only show what would be added')
    .option('--no-bypass', 'Leave out settings that let a team act without approval');
  withJson(command).action(runImport);
}
