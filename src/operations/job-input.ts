// From the arguments of a call to what a team is asked, and by whom.

import { basename } from 'node:path';
import * as z from 'zod';
import { toolCall } from '../agents/calls.ts';
import { type FileReader, readerAt } from '../base/disk.ts';
import { IrisError } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { localDisk } from '../base/local-disk.ts';
import { contains } from '../base/paths.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import { workdirOf } from '../config/workdir.ts';
import type { Origin } from '../jobs/intake.ts';
import { checkSchema } from '../jobs/structured.ts';
import { SECRETS } from '../policy/implicit.ts';
import { screen } from '../policy/policy.ts';
import { readAttachments, type Source } from '../projects/attachments.ts';
import type { JobInput, JobOptions } from '../store/job.ts';
import type { Context } from './define.ts';
import { name, names } from './inputs.ts';
import { callingTeam } from './lookup.ts';

/** What a message to one team and a broadcast have in common. */
export const sharedJobArguments = {
  context: z.string().optional().describe('Background that it needs'),
  goal: z.string().optional().describe('What the answer is for'),
  attach: names(100).optional().describe('From your directory: a file, file:10-40, diff or commit:<rev>'),
  responseFormat: z.enum(['text', 'json']).optional().describe('json adds `parsed`'),
  schema: z
    .preprocess((value) => (isRecord(value) ? JSON.stringify(value) : value), z.string().max(100_000))
    .optional()
    .describe('A JSON Schema that `parsed` must match'),
};

/** One argument for each of `JobOptions`. */
export const jobOptionArguments = {
  agent: name.optional().describe('For this job only: claude, codex, gemini, ...'),
  fallback: names(20).optional().describe('Agents to try next, for this job only'),
  model: name
    .regex(/^[^-\s\0][^\s\0]*$/, { error: "it is not a model's name" })
    .optional()
    .describe('For this job only'),
  language: z.string().max(100).optional().describe('To answer in, for this job only'),
} satisfies { [Name in keyof Required<JobOptions>]: z.ZodType<JobOptions[Name]> };

export const NO_JOB = new IrisError('forbidden', 'This agent has no job now, so it cannot use Iris.', 'End your turn.');

/** Throws when the sender's own job has been stopped since its call began. */
export function originOf({ from, peer, parent }: Context, timeout: number | undefined): Origin {
  if (parent?.isOver) throw NO_JOB;
  const scope = parent?.policy().scope ?? {};
  return { from, via: peer.via, parent: parent?.job, scope, waits: (timeout ?? 0) >= 0 };
}

async function sourceOf(context: Context): Promise<Source> {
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
  const { root, home } = await disk.read((view) => ({
    root: view.realPath(readerAt(view, path).directory),
    home: view.realPath(view.home),
  }));
  // A desktop client starts its servers in such a place, which is nobody's project.
  if (peer.kind !== 'person' && contains(root, home)) {
    const hint = "Start the client in a project's directory, or put the text in `context`.";
    throw new IrisError('forbidden', `attach: ${root} holds all of the user's files, and is no project.`, hint);
  }
  const check = (file: string, view: FileReader): void => {
    const ruling = policy && screen(policy, toolCall('Read', { file_path: file }), readerAt(view, path));
    const reason = ruling?.reason ?? (policy && SECRETS.test(basename(file)) && 'It may hold secrets.');
    if (reason) {
      throw new IrisError('forbidden', `attach: ${file} is not for you to pass on. ${reason}`, 'Leave it out.');
    }
  };
  return { disk, root, check };
}

export async function prepareJobInput(
  context: Context,
  input: z.output<z.ZodObject<typeof sharedJobArguments>>,
): Promise<Omit<JobInput, 'message'>> {
  const { context: background, goal, attach = [], responseFormat, schema } = input;
  if (schema) await checkSchema(schema);
  const attachments = attach.length > 0 ? await readAttachments(await sourceOf(context), attach) : undefined;
  const json = responseFormat === 'json' || schema !== undefined || undefined;
  return { context: background, goal, attachments, json, schema };
}
