// Chooses opencode's model. With none in its config, its own interface takes the one last used, but its ACP mode does
// not: that prefers a free model which opencode hosts.
import { join } from 'node:path';
import type { NewSessionResponse, SessionConfigOption } from '@agentclientprotocol/sdk';
import type { Requester } from '../../agents/acp/dialect.ts';
import type { Inspection } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { isRecord, parseRecord } from '../../base/json.ts';

const MAX_STATE_FILE_BYTES = 1024 * 1024;

export const CHOOSE_MODEL_HINT = "Set `model` for the team, or in opencode's config.";

export const stateFolderOf = (program: LocatedProgram, reader: FileReader): string =>
  join(program.variable('XDG_STATE_HOME') ?? join(reader.home, '.local/state'), 'opencode');

/** The text of `model.json`, which records the models that the user chose. Empty if there is none. */
export const readModelState = (program: LocatedProgram, reader: FileReader): string =>
  readTextOrEmpty(reader, join(stateFolderOf(program, reader), 'model.json'), MAX_STATE_FILE_BYTES);

/** As `<provider>/<model>`, the latest first. */
export function recentModels(modelState: string): string[] {
  const recent = parseRecord(modelState)?.recent;
  const entries = Array.isArray(recent) ? recent.filter(isRecord) : [];
  return entries.map(({ providerID, modelID }) => `${providerID}/${modelID}`);
}

/** The latest of the user's choices that opencode still offers. */
export function findChosenModel(modelState: string, options: SessionConfigOption[]): string | undefined {
  const offered = options
    .flatMap((option) => (option.category === 'model' && option.type === 'select' ? [...option.options] : []))
    .flatMap((entry) => ('options' in entry ? entry.options : [entry]))
    .map(({ value }) => value);
  return recentModels(modelState).find((model) => offered.includes(model));
}

export function describeUnchosenModel(options: SessionConfigOption[]): string {
  const model = options.find(({ category }) => category === 'model')?.currentValue;
  return `No model is chosen, so opencode sends this project's code to ${model}.`;
}

async function readConfiguredModel(program: LocatedProgram): Promise<unknown> {
  const config = parseRecord((await program.run(['debug', 'config'])).stdout) ?? {};
  const agent = isRecord(config.agent) ? config.agent[String(config.default_agent ?? 'build')] : undefined;
  return (isRecord(agent) ? agent.model : undefined) ?? config.model;
}

export async function inspectModel(program: LocatedProgram, peer: Requester): Promise<Inspection> {
  const teamModel = program.team.agent === program.entry.name ? program.team.model : undefined;
  const configured = teamModel ?? (await readConfiguredModel(program));
  if (configured) return { level: 'ok', message: `Its model is ${configured}.` };

  // Only a conversation shows which model opencode picks. It is deleted, or `session: latest` would find it.
  const session = await peer.request<NewSessionResponse>('session/new', { cwd: program.command.cwd, mcpServers: [] });
  await program.run(['session', 'delete', session.sessionId]);
  const options = session.configOptions ?? [];
  const chosen = findChosenModel(await program.readFiles((reader) => readModelState(program, reader)), options);
  if (chosen) return { level: 'ok', message: `Its model is ${chosen}, which you last chose in opencode.` };
  return { level: 'warn', message: describeUnchosenModel(options), hint: CHOOSE_MODEL_HINT };
}
