// The team commands: `iris teams`, `add-team`, `update-team` and `remove-team` list and edit teams, and `wake` and
// `sleep` start and stop their agents.
import type { Command } from 'commander';
import { IrisError } from '../../base/errors.ts';
import type { ConfigEditor } from '../../config/edit.ts';
import { escapeVariables } from '../../config/interpolate.ts';
import { shapeAt } from '../../config/shape.ts';
import {
  checkName,
  findWrittenName,
  projectDirectory,
  removeTeam,
  requireTeamName,
  setValues,
} from '../../config/team-edits.ts';
import { splitList } from '../../config/values.ts';
import { describeDenials } from '../../jobs/labels.ts';
import type { Operation } from '../../operations/define.ts';
import { type TeamChanges, teamSleep, teamWake } from '../../operations/processes.ts';
import { listTeams } from '../../operations/teams.ts';
import { formatWaitingHint } from '../attention.ts';
import { changeConfig } from '../config-edits.ts';
import { type Flags, withFrom, withJson } from '../flags.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import { print, printInfo, printJson, printReply, printTable, shortenHome, warn } from '../output.ts';

/** The flag for each team setting that has one. Other settings are changed with `iris config set`. */
const TEAM_FLAGS = {
  description: '-d, --description <text>',
  agent: '--agent <name>',
  model: '--model <name>',
  fallback: '--fallback <a,b>',
  language: '--language <name>',
  tags: '--tags <a,b>',
  color: '--color <hex>',
  grantPermission: '--grant-permission <yes|no|ask|forward>',
  prewarm: '--prewarm [true|false]',
  remote: '--remote <user@host>',
  enableReverseMcp: '--enable-reverse-mcp [true|false]',
};
const LIST_KEYS = ['fallback', 'tags'];

function withTeamFlags(command: Command): Command {
  for (const [key, flag] of Object.entries(TEAM_FLAGS)) command.option(flag, shapeAt(['teams', '*', key])?.description);
  return withJson(command);
}

/** Writes the flags to a team's settings, and returns how many there were. An empty value removes its key. */
function applyFlags(editor: ConfigEditor, name: string, flags: Flags): number {
  const keys = Object.keys(TEAM_FLAGS).filter((key) => flags[key] !== undefined);
  for (const key of keys) {
    const value = String(flags[key]);
    setValues(editor, ['teams', name], { [key]: LIST_KEYS.includes(key) ? splitList(value) : value });
  }
  return keys.length;
}

async function addTeam(name: string, path: string, flags: Flags): Promise<void> {
  checkName(name);
  if (flags.remote && path === '.') {
    throw new IrisError(
      'invalid_input',
      'A remote team needs its path on that machine.',
      "Give it in quotes, such as '~/code/app'.",
    );
  }
  const directory = flags.remote ? path : projectDirectory(path);
  await changeConfig((editor) => {
    const duplicate = findWrittenName(editor, name);
    if (duplicate) {
      throw new IrisError(
        'invalid_input',
        `There is a team ${duplicate} already.`,
        `Change it with \`iris update-team ${duplicate}\`.`,
      );
    }
    editor.set(['teams', name], { path: escapeVariables(directory) });
    applyFlags(editor, name, flags);
  });
  if (flags.json) return printJson({ added: name, path: directory });
  print(`Added ${name} (${flags.remote ? `${directory} on ${flags.remote}` : shortenHome(directory)}).`);
  if (flags.remote) printInfo('`iris doctor` checks the connection to that machine.');
  printInfo(`Try: iris ask ${name} "What does this project do?"`);
}

async function updateTeam(teamArg: string, flags: Flags): Promise<void> {
  const updated = await changeConfig((editor) => {
    const name = requireTeamName(editor, teamArg);
    const isRemote = flags.remote ?? editor.keys(['teams', name]).includes('remote');
    if (typeof flags.path === 'string') {
      editor.set(['teams', name, 'path'], escapeVariables(isRemote ? flags.path : projectDirectory(flags.path)));
    }
    if (applyFlags(editor, name, flags) > 0 || flags.path !== undefined) return name;
    throw new IrisError(
      'invalid_input',
      'There is nothing to change.',
      'Give a flag; `iris update-team --help` lists them.',
    );
  });
  if (flags.json) {
    printJson({ updated });
  } else {
    print(`Updated ${updated}.`);
  }
}

async function removeTeamFromConfig(teamArg: string, flags: Flags): Promise<void> {
  const name = await changeConfig((editor) => removeTeam(editor, teamArg));
  if (flags.json) {
    printJson({ removed: name });
  } else {
    print(`Removed ${name}. Its directory and its history are kept.`);
  }
}

async function showTeams(flags: Flags): Promise<void> {
  const reply = await callOperation(listTeams, flags);
  if (flags.json) return printReply(reply);
  const hasTags = reply.teams.some(({ tags }) => tags.length > 0);
  const rows = reply.teams.map((team) => [
    team.name,
    team.agent,
    team.openRequests ? 'waiting' : team.state,
    team.grantPermission,
    team.host ? `${team.host}:${team.path}` : shortenHome(team.path),
    ...(hasTags ? [team.tags.join(',')] : []),
    team.description ?? team.stack.join(', '),
  ]);
  const header = ['TEAM', 'AGENT', 'STATE', 'GRANT', 'PATH', ...(hasTags ? ['TAGS'] : []), 'DESCRIPTION'];
  if (rows.length > 0) printTable(header, rows);
  for (const { name, health, openRequests, deniedJob } of reply.teams) {
    if (health !== 'ok') warn(`${name}: ${health}`);
    if (openRequests) warn(`${name}: ${formatWaitingHint(openRequests)}`);
    if (deniedJob) warn(`${name}: ${describeDenials(deniedJob)} in its last job. See: iris job ${deniedJob.jobId}`);
  }
  warn(reply.notice);
  if (reply.next) printInfo(reply.next);
}

function registerWakeOrSleep(
  program: Command,
  name: string,
  summary: string,
  operation: Operation<string, Operation['input'], TeamChanges>,
): void {
  const command = program.command(name).summary(summary).description(operation.description);
  command.argument('<team>', "A team's name, a directory, @workspace or '*'");
  withFrom(withFlagsOf(command, operation, ['team'])).action(async (team: string, flags: Flags) => {
    const reply = await callOperation(operation, { ...flags, team });
    if (reply.teams.some(({ error, state }) => error || state === 'busy')) process.exitCode = 1;
    if (flags.json) return printReply(reply);
    for (const { name, state, error } of reply.teams) {
      print(`${name}: ${error ? `${error.message} ${error.hint}` : state}`);
    }
    warn(reply.notice);
  });
}

export function register(program: Command): void {
  withFlagsOf(program.command('teams').description('List the teams'), listTeams, []).action(showTeams);
  const add = program.command('add-team').description('Add a project as a team');
  withTeamFlags(add.argument('<name>').argument('[path]', "The project's directory", '.')).action(addTeam);
  const update = program
    .command('update-team')
    .summary("Change a team's settings")
    .description("Change a team's settings. An empty value removes that setting.");
  withTeamFlags(update.argument('<team>').option('--path <dir>', "The project's directory")).action(updateTeam);
  const remove = program.command('remove-team').description('Remove a team from the config');
  withJson(remove.argument('<team>')).action(removeTeamFromConfig);
  registerWakeOrSleep(program, 'wake', "Start a team's agent, without calling a model", teamWake);
  registerWakeOrSleep(program, 'sleep', "Stop a team's agent, and keep its conversation", teamSleep);
}
