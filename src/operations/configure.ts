// The operations with which an agent adds, changes and removes teams. They never set a command, a host or a permission.
import { isAbsolute } from 'node:path';
import * as z from 'zod';
import { didYouMean } from '../base/did-you-mean.ts';
import { IrisError } from '../base/errors.ts';
import { expandHome, realPath } from '../base/paths.ts';
import { clip } from '../base/text.ts';
import { agentNames } from '../config/agent-names.ts';
import { type ConfigEditor, editConfig } from '../config/edit.ts';
import { loadUserConfig } from '../config/load.ts';
import {
  checkName,
  findWrittenName,
  moveTeams,
  projectDirectory,
  removeTeam,
  setValues,
} from '../config/team-edits.ts';
import { findTeam, realTeamPath, sameName, unknownTeamError } from '../config/teams.ts';
import type { Config, Team } from '../config/types.ts';
import { MODEL_NAME, splitList } from '../config/values.ts';
import { type Context, defineOperation } from './define.ts';
import { integer, name } from './inputs.ts';
import { toTeamView } from './teams.ts';

const stringList = z.preprocess(
  (value) => (typeof value === 'string' ? splitList(value) : value),
  z.array(z.string().trim().min(1).max(100)).max(50),
);

async function editAndReload<T>({ paths, config }: Context, change: (editor: ConfigEditor) => T): Promise<T> {
  const result = await editConfig(paths, change);
  config.reload();
  return result;
}

function resolveAgentName(config: Config, requestedName: string): string {
  const names = agentNames(config);
  const agent = names.find((known) => sameName(known, requestedName));
  if (agent) return agent;
  const hint = didYouMean(requestedName, names) ?? `Use one of ${names.join(', ')}.`;
  throw new IrisError('invalid_input', `There is no agent "${clip(requestedName, 100)}".`, hint);
}

function resolveProjectPath({ peer }: Context, path: string): string {
  if (peer.directory !== undefined || isAbsolute(expandHome(path))) return projectDirectory(path, peer.directory);
  throw new IrisError('invalid_input', 'path: over HTTP there is no directory to start from.', 'Give the full path.');
}

/**
 * Refuses to move a team that has privileges: a person gave them to one project, and a new path would transfer them.
 */
function checkPathChange(team: Team, directory: string): void {
  const privileges = {
    remote: Boolean(team.remote),
    grantPermission: ['yes', 'forward'].includes(team.grantPermission),
    permissionMode: !['default', 'plan'].includes(team.permissionMode ?? 'default'),
    allowedTools: team.allowedTools.length > 0,
    'approvalPolicy.autoApprove': team.approvalPolicy.autoApprove.length > 0,
    env: Object.keys(team.env).length > 0,
  };
  const keys = Object.entries(privileges)
    .filter(([, isSet]) => isSet)
    .map(([key]) => key);
  if (keys.length === 0) return;
  const isSamePath = !team.remote && realTeamPath(team) === realPath(directory);
  if (isSamePath) return;
  throw new IrisError(
    'forbidden',
    `${team.name} has ${keys.join(' and ')} set, which a new path would take to another directory.`,
    `Ask the user to run \`iris update-team ${team.name} --path <dir>\`, or add a team of another name.`,
  );
}

export const teamConfigure = defineOperation({
  name: 'team_configure',
  description: 'Add a team (give path) or change one. An empty value clears. Sets no permissions.',
  effect: 'changes',
  callers: ['person', 'user'],
  allowsEmpty: ['description', 'agent', 'model', 'fallback', 'tags'],
  input: {
    team: name,
    path: name.optional(),
    description: z.string().trim().max(1000).optional(),
    agent: z.string().trim().optional(),
    model: z
      .string()
      .max(200)
      .refine((model) => model === '' || MODEL_NAME.test(model), { error: "it is not a model's name" })
      .optional(),
    fallback: stringList.optional().describe('Agents'),
    language: z.string().trim().max(100).optional(),
    tags: stringList.optional(),
    position: integer(1).optional().describe('1 is first'),
  },
  async run({ team: requestedName, path, description, agent, model, fallback, language, tags, position }, context) {
    const directory = path === undefined ? undefined : resolveProjectPath(context, path);
    const isNew = await editAndReload(context, (editor) => {
      // Read the file while its lock is held, because the config that the hub has loaded may be older.
      const savedConfig = loadUserConfig(context.paths);
      const existing = findTeam(savedConfig, requestedName);
      const team = findWrittenName(editor, requestedName) ?? requestedName;
      if (!existing && !directory) {
        const { code, message, hint } = unknownTeamError(requestedName, editor.keys(['teams']));
        throw new IrisError(code, message, `${hint} To add it, give its path.`);
      }
      if (!existing) {
        checkName(team);
      } else if (directory) {
        checkPathChange(existing, directory);
      }
      setValues(editor, ['teams', team], {
        path: directory,
        description,
        agent: agent && resolveAgentName(savedConfig, agent),
        model,
        fallback: fallback?.map((fallbackAgent) => resolveAgentName(savedConfig, fallbackAgent)),
        language,
        tags,
      });
      if (position) moveTeams(editor, [team], position - 1);
      return !existing;
    });
    const { current } = context.config;
    const team = findTeam(current, requestedName);
    if (!team) throw unknownTeamError(requestedName, []);
    const view = { ...toTeamView(context, team), fallback: team.fallback, language: team.language };
    return { [isNew ? 'added' : 'updated']: team.name, team: view, position: current.teams.indexOf(team) + 1 };
  },
});

export const teamRemove = defineOperation({
  name: 'team_remove',
  description: 'Remove a team from Iris. Its files and history stay.',
  effect: 'destroys',
  callers: ['person', 'user'],
  input: { team: name },
  run: async ({ team }, context) => ({ removed: await editAndReload(context, (editor) => removeTeam(editor, team)) }),
});
