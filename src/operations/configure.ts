// What an agent may change in the config: never a command, a host or a permission.
import { isAbsolute } from 'node:path';
import * as z from 'zod';
import { agentNames } from '../agents/catalog.ts';
import { IrisError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import { expandHome, realPath } from '../base/paths.ts';
import { clip } from '../base/text.ts';
import { type ConfigEditor, editConfig } from '../config/edit.ts';
import { loadOwnConfig } from '../config/load.ts';
import { checkName, moveTeams, projectDirectory, removeTeam, setValues, writtenName } from '../config/team-edits.ts';
import { findTeam, realTeamPath, sameName, unknownTeam } from '../config/teams.ts';
import type { Config, Team } from '../config/types.ts';
import { MODEL_NAME, splitList } from '../config/values.ts';
import { type Context, defineOperation } from './define.ts';
import { count, name } from './inputs.ts';
import { teamView } from './teams.ts';

const words = z.preprocess(
  (value) => (typeof value === 'string' ? splitList(value) : value),
  z.array(z.string().trim().min(1).max(100)).max(50),
);

async function edit<T>({ paths, config }: Context, change: (editor: ConfigEditor) => T): Promise<T> {
  const result = await editConfig(paths, change);
  config.reload();
  return result;
}

function knownAgent(config: Config, typed: string): string {
  const names = agentNames(config);
  const agent = names.find((known) => sameName(known, typed));
  if (agent) return agent;
  const hint = didYouMean(typed, names) ?? `Use one of ${names.join(', ')}.`;
  throw new IrisError('invalid_input', `There is no agent "${clip(typed, 100)}".`, hint);
}

function directoryFor({ peer }: Context, path: string): string {
  if (peer.directory !== undefined || isAbsolute(expandHome(path))) return projectDirectory(path, peer.directory);
  throw new IrisError('invalid_input', 'path: over HTTP there is no directory to start from.', 'Give the full path.');
}

/** A person gave these to one project. A new path would hand them to another. */
function checkMove(team: Team, directory: string): void {
  const entrusted = {
    remote: team.remote,
    grantPermission: ['yes', 'forward'].includes(team.grantPermission),
    permissionMode: !['default', 'plan'].includes(team.permissionMode ?? 'default'),
    allowedTools: team.allowedTools.length,
    'approvalPolicy.autoApprove': team.approvalPolicy.autoApprove.length,
    env: Object.keys(team.env).length,
  };
  const keys = Object.entries(entrusted).flatMap(([key, isSet]) => (isSet ? key : []));
  if (keys.length === 0 || (!team.remote && realTeamPath(team) === realPath(directory))) return;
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
  keepsEmpty: ['description', 'agent', 'model', 'fallback', 'tags'],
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
    fallback: words.optional().describe('Agents'),
    language: z.string().trim().max(100).optional(),
    tags: words.optional(),
    position: count(1).optional().describe('1 is first'),
  },
  async run({ team: typed, path, description, agent, model, fallback, language, tags, position }, context) {
    const directory = path === undefined ? undefined : directoryFor(context, path);
    const added = await edit(context, (editor) => {
      // The file, under its lock: the config in force may be older.
      const saved = loadOwnConfig(context.paths);
      const old = findTeam(saved, typed);
      const team = writtenName(editor, typed) ?? typed;
      if (!old && !directory) {
        const { code, message, hint } = unknownTeam(typed, editor.keys(['teams']));
        throw new IrisError(code, message, `${hint} To add it, give its path.`);
      }
      if (!old) {
        checkName(team);
      } else if (directory) {
        checkMove(old, directory);
      }
      setValues(editor, ['teams', team], {
        path: directory,
        description,
        agent: agent && knownAgent(saved, agent),
        model,
        fallback: fallback?.map((next) => knownAgent(saved, next)),
        language,
        tags,
      });
      if (position) moveTeams(editor, [team], position - 1);
      return !old;
    });
    const { current } = context.config;
    const team = findTeam(current, typed);
    if (!team) throw unknownTeam(typed, []);
    const view = { ...teamView(context, team), fallback: team.fallback, language: team.language };
    return { [added ? 'added' : 'updated']: team.name, team: view, position: current.teams.indexOf(team) + 1 };
  },
});

export const teamRemove = defineOperation({
  name: 'team_remove',
  description: 'Remove a team from Iris. Its files and history stay.',
  effect: 'destroys',
  callers: ['person', 'user'],
  input: { team: name },
  run: async ({ team }, context) => ({ removed: await edit(context, (editor) => removeTeam(editor, team)) }),
});
