// send_message: the operation that gives one team a job, and waits for its answer.
import { IrisError } from '../base/errors.ts';
import { clip, joinNotices } from '../base/text.ts';
import type { GroupReply } from '../jobs/group-reply.ts';
import { checkAgents, checkCaller } from '../jobs/guards.ts';
import type { Origin } from '../jobs/intake.ts';
import { defineOperation } from './define.ts';
import { flag, maxChars, name, teamName, text, timeout } from './inputs.ts';
import {
  jobOptionArguments,
  originOf,
  prepareJobInput,
  readJobOptions,
  rereadBlockingFiles,
  sharedJobArguments,
} from './job-input.ts';
import { isGroupSelector, resolveTeam } from './lookup.ts';
import { notifyTeam } from './notes.ts';
import { awaitReply } from './waiting.ts';

const CACHE_IGNORED_NOTICE = 'cache applies only with session "new", since a conversation shapes its answers.';

/** Tells the caller if it asked for the cache where that cannot be used. */
export function withCacheNotice(
  reply: GroupReply,
  cache: boolean | undefined,
  session: string | undefined,
): GroupReply {
  if (!cache || session === 'new') return reply;
  return { ...reply, notice: joinNotices(reply.notice, CACHE_IGNORED_NOTICE) };
}

export const sendMessage = defineOperation({
  name: 'send_message',
  description:
    "Ask another project's agent a question or give it a task. It works in its own directory, with its own " +
    'instructions and tools, and remembers your earlier messages. It cannot see your conversation.',
  effect: 'delegates',
  callers: ['person', 'user', 'delegated'],
  input: {
    toTeam: teamName,
    message: text,
    timeout,
    ...sharedJobArguments,
    session: name.optional().describe('"new", "latest" or an id. Default: your ongoing conversation with it'),
    ...jobOptionArguments,
    maxChars,
    cache: flag.optional().describe('With session "new": reuse a recent answer, if its files are unchanged'),
    key: name.optional().describe('Makes a retry safe: the same key gives the first job'),
    persist: flag.optional().describe('Leave it as a note, as notify_team does'),
    ttlDays: notifyTeam.input.ttlDays,
  },
  redirect({ persist, toTeam, message, goal, context, attach, ttlDays, readOnly }) {
    if (!persist) return undefined;
    if (readOnly) {
      const message = 'A note cannot be read-only, since the team reads it during a job that may write.';
      throw new IrisError('invalid_input', message, 'Leave out persist or readOnly.');
    }
    if (attach?.length) {
      throw new IrisError(
        'invalid_input',
        'A note takes no attachments.',
        'Put the text in the message, or leave out persist.',
      );
    }
    const parts = [message, goal && `Goal: ${goal}`, context && `Context: ${context}`];
    return [notifyTeam.name, { toTeam, message: parts.filter(Boolean).join('\n\n'), ttlDays }];
  },
  async run({ toTeam, timeout, maxChars, session, key, cache, ...input }, context): Promise<GroupReply> {
    const { jobs, sessions, from, parent, config } = context;
    if (isGroupSelector(toTeam)) {
      const hint = 'To ask them all, use broadcast_message.';
      throw new IrisError('invalid_input', `toTeam: ${clip(toTeam, 100)} is several teams.`, hint);
    }
    const baseInput = {
      message: input.message,
      ...readJobOptions(context, input),
      cache: (cache && session === 'new') || undefined,
    };
    const team = resolveTeam(context, toTeam);
    checkCaller(config.current, from, team);
    checkAgents(config.current, team, baseInput, parent !== undefined);
    const preparation = Promise.all([
      prepareJobInput(context, input),
      sessions.findLatest(from, team, { session, agent: baseInput.agent }),
      rereadBlockingFiles(context, team),
    ]);
    const origin = (): Origin => originOf(context, timeout, input.readOnly);
    const submitted = jobs.inArrivalOrder(from, team, preparation, ([prepared, latest]) =>
      jobs.submit(origin(), { team, input: { ...baseInput, ...prepared }, session, latest }, key),
    );
    const job = await submitted.catch((error: unknown) => {
      // A retry with the same key gets the first job, even if its attachments can no longer be read.
      const earlierJob = jobs.findByKey(origin(), team.name, key);
      if (!earlierJob) throw error;
      return earlierJob;
    });
    return withCacheNotice(await awaitReply(context, job, timeout, { maxChars }), cache, session);
  },
});
