// What an import adds to the config. It changes nothing that is there, so it is safe to repeat.
import { dirname, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { agentNames } from '../../agents/catalog.ts';
import { isRecord } from '../../base/json.ts';
import { expandHome, isDirectory, type Paths, realPath } from '../../base/paths.ts';
import { TEAM_NAME, valueAt } from '../../config/check.ts';
import type { ConfigEditor, NewValue } from '../../config/edit.ts';
import { literal } from '../../config/interpolate.ts';
import { loadOwnConfig, readConfig } from '../../config/load.ts';
import { meaningAt } from '../../config/shape.ts';
import { freeName } from '../../config/team-edits.ts';
import { realTeamPath, sameName } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import type { Draft, Remark, Values } from './draft.ts';
import { bypassesOf } from './permissions.ts';
import type { Source } from './sources.ts';

export interface Report extends Source {
  /** What is in the config already. */
  present: string[];
  skipped: Remark[];
  /** `present`: the team in the config has it already. */
  bypasses: { team: string; reason: string; state: 'added' | 'present' | 'dropped' }[];
  notes: string[];
}

export interface Additions {
  /** By dotted key. */
  settings: Values;
  teams: Record<string, Values>;
  /** For a workspace that is there, only its new members. */
  workspaces: Record<string, Values & { teams: string[] }>;
  hooks: Values[];
}

export interface Plan {
  sources: Report[];
  additions: Additions;
}

class Planner {
  readonly additions: Additions = { settings: {}, teams: {}, workspaces: {}, hooks: [] };
  readonly #config: Config;
  readonly #written: unknown;
  readonly #carriesBypasses: boolean;
  /** Every team so far, by its name in lower case. A remote one has no path. */
  readonly #teams = new Map<string, { name: string; path?: string; values: unknown }>();

  constructor(paths: Paths, carriesBypasses: boolean) {
    this.#config = loadOwnConfig(paths);
    this.#written = readConfig(paths).written;
    this.#carriesBypasses = carriesBypasses;
    for (const team of this.#config.teams) {
      const path = team.remote ? undefined : realTeamPath(team);
      this.#teams.set(team.name.toLowerCase(), { name: team.name, path, values: team });
    }
  }

  take({ tool, file, draft }: Source & { draft: Draft }): Report {
    const report: Report = {
      tool,
      file,
      present: [],
      skipped: [...draft.skipped],
      bypasses: [],
      notes: [...draft.notes],
    };
    const names = new Map<string, string>();
    for (const team of draft.teams) names.set(team.name, this.#team(team, [...names.values()], report));
    for (const workspace of draft.workspaces) this.#workspace(workspace, names, report);
    for (const setting of draft.settings) this.#setting(setting, report);
    for (const { values } of draft.hooks) this.#hook(values, report);
    return report;
  }

  /** Gives its name in Iris. A team of that name in that directory is the same team. */
  #team(entry: Draft['teams'][number], claimed: string[], report: Report): string {
    const { key, name: wanted, formerly } = entry;
    const directory = resolve(dirname(report.file), expandHome(entry.path));
    const real = realPath(directory);
    const isTaken = (name: string): boolean => {
      const other = this.#teams.get(name.toLowerCase());
      return other !== undefined && (other.path !== real || claimed.includes(other.name));
    };
    const name = TEAM_NAME.test(wanted) && !isTaken(wanted) ? wanted : freeName(wanted, isTaken);
    const { bypasses, without } = bypassesOf(entry.values);
    const values = this.#carriesBypasses ? entry.values : without;
    const known = this.#teams.get(name.toLowerCase());
    const has = known ? bypassesOf(known.values as Values).bypasses : this.#carriesBypasses ? bypasses : [];
    for (const reason of bypasses) {
      const state = !has.includes(reason) ? 'dropped' : known ? 'present' : 'added';
      report.bypasses.push({ team: known?.name ?? name, reason, state });
    }
    if (known) {
      report.present.push(known.name);
      const differing = differences(['teams', '*'], values, known.values);
      if (differing) {
        report.skipped.push({ key, reason: `${known.name} is a team already, and keeps its own ${differing}.` });
      }
      return known.name;
    }
    if (formerly) report.bypasses.push({ team: name, reason: formerly, state: 'dropped' });
    const why = TEAM_NAME.test(wanted) ? 'another team has that name' : 'a team cannot have that name';
    if (name !== wanted) report.notes.push(`${wanted} becomes ${name}, since ${why}.`);
    if (!isDirectory(directory)) report.notes.push(`The directory of ${name}, ${directory}, does not exist.`);
    this.#checkAgents(name, [values.agent, values.fallback], report);
    this.additions.teams[name] = { path: /^~($|[\\/])/.test(entry.path) ? entry.path : directory, ...values };
    this.#teams.set(name.toLowerCase(), {
      name,
      path: real,
      values: meaningAt(['teams', '*'], { path: real, ...values }),
    });
    return name;
  }

  #checkAgents(owner: string, agents: (NewValue | undefined)[], report: Report): void {
    for (const agent of agents.flat()) {
      if (typeof agent === 'string' && !agentNames(this.#config).includes(agent)) {
        report.notes.push(
          `Iris does not know the agent ${agent}, which ${owner} names. Add it under \`agents:\`, or choose another.`,
        );
      }
    }
  }

  /** One that is there gains only the teams that are new, so that a member which the user took out stays out. */
  #workspace(entry: Draft['workspaces'][number], names: Map<string, string>, report: Report): void {
    const { key, values } = entry;
    const wanted = TEAM_NAME.test(entry.name) ? entry.name : freeName(entry.name, () => false);
    const all = { ...this.additions.workspaces, ...this.#config.workspaces };
    const [name = wanted, known] = Object.entries(all).find(([other]) => sameName(other, wanted)) ?? [];
    const members = [...new Set(entry.members)].flatMap((member) => {
      if (!names.has(member)) report.skipped.push({ key, reason: `Its member ${member} is no team of this file.` });
      return names.get(member) ?? [];
    });
    if (!known) {
      this.additions.workspaces[name] = { ...values, teams: members };
      return;
    }
    const planned = Object.hasOwn(this.additions.workspaces, name) ? this.additions.workspaces[name] : undefined;
    const has = [...known.teams, ...(planned?.teams ?? [])];
    const missing = members.filter((member) => !has.some((other) => sameName(other, member)));
    const joining = missing.filter((member) => Object.hasOwn(this.additions.teams, member));
    if (joining.length > 0) {
      this.additions.workspaces[name] = { ...planned, teams: [...(planned?.teams ?? []), ...joining] };
    } else {
      report.present.push(`@${name}`);
    }
    const kept = [differences(['workspaces', '*'], values, known), missing.length > joining.length ? 'members' : ''];
    const differing = kept.filter(Boolean).join(', ');
    if (differing) report.skipped.push({ key, reason: `@${name} is there already, and keeps its own ${differing}.` });
  }

  #setting({ key, name, value }: Draft['settings'][number], report: Report): void {
    const path = ['settings', ...name.split('.')];
    const planned = this.additions.settings[name];
    if (planned === undefined && !valueAt(this.#written, path)) {
      this.additions.settings[name] = value;
      if (name === 'defaultAgent') this.#newDefaultAgent(String(value), report);
      return;
    }
    const own = planned === undefined ? valueAt(this.#config, path) : meaningAt(path, planned);
    if (own === meaningAt(path, value)) {
      report.present.push(`settings.${name}`);
    } else {
      report.skipped.push({ key, reason: `settings.${name} is set already, and stays as it is.` });
    }
  }

  #newDefaultAgent(agent: string, report: Report): void {
    this.#checkAgents(report.tool, [agent], report);
    const moved = this.#config.teams
      .filter((team) => team.agent !== agent && !valueAt(this.#written, ['teams', team.name, 'agent']))
      .map(({ name }) => name);
    if (moved.length > 0) {
      report.notes.push(`These teams name no agent, and so change to ${agent}: ${moved.join(', ')}.`);
    }
  }

  #hook(values: Values, report: Report): void {
    const meaning = (hook: Values): unknown => meaningAt(['hooks', 0], hook);
    const isSame = (other: unknown): boolean =>
      ['event', 'command'].every((key) => isDeepStrictEqual(valueAt(other, [key]), valueAt(meaning(values), [key])));
    if ([...this.#config.hooks, ...this.additions.hooks.map(meaning)].some(isSame)) {
      report.present.push(`the ${values.event} hook`);
    } else {
      this.additions.hooks.push(values);
      report.notes.push(`A hook's command runs with your rights, unasked: ${[values.command].flat().join(' ')}`);
    }
  }
}

/** The keys whose value in `own` is not what `values` would give them. */
const differences = (path: string[], values: Values, own: unknown): string =>
  Object.entries(values)
    .filter(([key, value]) => !isDeepStrictEqual(meaningAt([...path, key], value), valueAt(own, [key])))
    .map(([key]) => key)
    .join(', ');

export function planImport(paths: Paths, sources: (Source & { draft: Draft })[], carriesBypasses: boolean): Plan {
  const planner = new Planner(paths, carriesBypasses);
  return { sources: sources.map((source) => planner.take(source)), additions: planner.additions };
}

/** The other tools know no `${VAR}`, so theirs is text. */
function verbatim(value: NewValue): NewValue {
  if (Array.isArray(value)) return value.map(verbatim);
  if (!isRecord(value)) return literal(value);
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, verbatim(field)]));
}

export function writeAdditions(editor: ConfigEditor, { settings, teams, workspaces, hooks }: Additions): void {
  for (const [key, value] of Object.entries(settings)) editor.set(['settings', ...key.split('.')], verbatim(value));
  for (const [name, values] of Object.entries(teams)) editor.set(['teams', name], verbatim(values));
  for (const [name, values] of Object.entries(workspaces)) {
    if (editor.keys(['workspaces']).includes(name)) {
      editor.addItems(['workspaces', name, 'teams'], values.teams);
    } else {
      editor.set(['workspaces', name], verbatim(values));
    }
  }
  editor.addItems(['hooks'], hooks.map(verbatim));
}
