// Turns the arguments of a call into a job's input (what the team is asked) and its origin (who asks).
import { basename } from 'node:path';
import * as z from 'zod';
import { toolCall } from '../agents/calls.ts';
import { type FileReader, readerAt } from '../base/disk.ts';
import { IrisError } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { localDisk } from '../base/local-disk.ts';
import { contains } from '../base/paths.ts';
import { canonicalAgentName } from '../config/agent-names.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import type { Team } from '../config/types.ts';
import { workdirOf } from '../config/workdir.ts';
import type { Origin } from '../jobs/intake.ts';
import { checkSchema } from '../jobs/structured.ts';
import { SECRET_FILE_NAME } from '../policy/implicit.ts';
import { screen } from '../policy/policy.ts';
import { type AttachmentSource, readAttachments } from '../projects/attachments.ts';
import { type JobInput, type JobOptions, pickJobOptions } from '../store/job.ts';
import type { Context } from './define.ts';
import { flag, name, nameList } from './inputs.ts';
import { callingTeam } from './lookup.ts';

/** The arguments that send_message and broadcast_message have in common. */
export const sharedJobArguments = {
  readOnly: flag.optional().describe('The job, and any it starts, may only read'),
  context: z.string().optional().describe('Background that it needs'),
  goal: z.string().optional().describe('What the answer is for'),
  attach: nameList(100).optional().describe('From your directory: a file, file:10-40, diff or commit:<rev>'),
  responseFormat: z.enum(['text', 'json']).optional().describe('json adds `parsed`'),
  schema: z
    .preprocess((value) => (isRecord(value) ? JSON.stringify(value) : value), z.string().max(100_000))
    .optional()
    .describe('A JSON Schema that `parsed` must match'),
};

/** One argument for each of `JobOptions`. */
export const jobOptionArguments = {
  agent: name.optional().describe('For this job only: claude, codex, gemini, ...'),
  fallback: nameList(20).optional().describe('Agents to try next, for this job only'),
  model: name
    .regex(/^[^-\s\0][^\s\0]*$/, { error: "it is not a model's name" })
    .optional()
    .describe('For this job only'),
  language: z.string().max(100).optional().describe('To answer in, for this job only'),
} satisfies { [Name in keyof Required<JobOptions>]: z.ZodType<JobOptions[Name]> };

/** Picks a job's options from its arguments, with the agents' names as Iris spells them. */
export function readJobOptions({ config }: Context, input: JobOptions): JobOptions {
  const canonical = (agent: string): string => canonicalAgentName(config.current, agent);
  return {
    ...pickJobOptions(input),
    agent: input.agent && canonical(input.agent),
    fallback: input.fallback?.map(canonical),
  };
}

/**
 * Reads a remote team's own files again if they hold a restriction. They are otherwise read only as its agent starts,
 * which that restriction prevents, so the team would stay stopped after the file was fixed.
 */
export async function rereadBlockingFiles({ config, hosts }: Context, team: Team): Promise<void> {
  if (!team.remote || team.ignoredRestrictions.length === 0) return;
  await config.loadRemoteTeamFiles(team, (await hosts.of(team).connect()).disk);
}

export const NO_JOB_ERROR = new IrisError(
  'forbidden',
  'This agent has no job now, so it cannot use Iris.',
  'End your turn.',
);

/** Describes the sender of a new job. Throws if the sender's own job has been stopped since this call began. */
export function originOf({ from, peer, parent }: Context, timeout: number | undefined, readOnly = false): Origin {
  if (parent?.isOver) throw NO_JOB_ERROR;
  let scope = parent?.policy().scope ?? {};
  if (readOnly && scope.readOnlyFor === undefined) scope = { ...scope, readOnlyFor: from, readOnlyOnRequest: true };
  return { from, via: peer.via, parent: parent?.job, scope, waits: (timeout ?? 0) >= 0 };
}

/** Finds the caller's directory, which attachments are read from, and builds the access check for its files. */
async function openAttachmentSource(context: Context): Promise<AttachmentSource> {
  const { peer, from, parent } = context;
  if (from === SUPERVISOR) throw new IrisError('forbidden', 'attach: the supervisor has no files.', 'Leave it out.');
  const policy = parent?.policy();
  const team = policy?.team ?? (peer.directory === undefined ? callingTeam(context, from) : undefined);
  const workdir = policy?.workdir ?? (team && workdirOf(team));
  const path = workdir?.path ?? peer.directory;
  if (path === undefined) {
    const hint = 'Give fromTeam, or put the text in `context`.';
    throw new IrisError('invalid_input', 'attach: a caller over HTTP has no directory.', hint);
  }
  const disk = team ? (await context.hosts.of(team).connect()).disk : localDisk;
  const { root, home } = await disk.read((reader) => ({
    root: reader.realPath(readerAt(reader, path).directory),
    home: reader.realPath(reader.home),
  }));
  // A desktop client starts its MCP servers in the home directory or above it, which is not a project.
  if (peer.kind !== 'person' && contains(root, home)) {
    const hint = "Start the client in a project's directory, or put the text in `context`.";
    throw new IrisError('forbidden', `attach: ${root} holds all of the user's files, and is not a project.`, hint);
  }
  const check = (file: string, reader: FileReader): void => {
    // Only a delegated caller has a policy, and only its attachments are restricted.
    if (!policy) return;
    const decision = screen(policy, toolCall('Read', { file_path: file }), readerAt(reader, path));
    const reason = decision?.reason ?? (SECRET_FILE_NAME.test(basename(file)) ? 'It may hold secrets.' : undefined);
    if (reason) {
      throw new IrisError('forbidden', `attach: ${file} is not for you to share. ${reason}`, 'Leave it out.');
    }
  };
  return { disk, root, check };
}

/** Validates the schema and reads the attachments. */
export async function prepareJobInput(
  context: Context,
  input: z.output<z.ZodObject<typeof sharedJobArguments>>,
): Promise<Omit<JobInput, 'message'>> {
  const { context: background, goal, attach = [], responseFormat, schema } = input;
  if (schema) await checkSchema(schema);
  const attachments =
    attach.length > 0 ? await readAttachments(await openAttachmentSource(context), attach) : undefined;
  const json = responseFormat === 'json' || schema !== undefined ? true : undefined;
  // A delegated agent is one conversation, whichever process or transport it calls from.
  const window = context.peer.sessionId ?? context.window ?? context.peer.via;
  return { context: background, goal, attachments, json, schema, window };
}
