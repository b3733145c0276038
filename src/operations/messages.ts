import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import type { GroupReply } from '../jobs/group-reply.ts';
import { checkAgents, checkCaller } from '../jobs/guards.ts';
import { pickJobOptions } from '../store/job.ts';
import { defineOperation } from './define.ts';
import { maxChars, name, teamName, text, timeout, yesNo } from './inputs.ts';
import { jobOptionArguments, originOf, prepareJobInput, sharedJobArguments } from './job-input.ts';
import { isGroup, teamNamed } from './lookup.ts';
import { notifyTeam } from './notes.ts';
import { awaitReply } from './waiting.ts';

const NOT_CACHED = 'cache applies only with session "new", since a conversation shapes its answers.';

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
    cache: yesNo.optional().describe('With session "new": reuse a recent answer, if its files are unchanged'),
    key: name.optional().describe('Makes a retry safe: the same key gives the first job'),
    persist: yesNo.optional().describe('Leave it as a note, as notify_team does'),
    ttlDays: notifyTeam.input.ttlDays,
  },
  standsFor({ persist, toTeam, message, goal, context, attach, ttlDays }) {
    if (!persist) return undefined;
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
    if (isGroup(toTeam)) {
      const hint = 'To ask them all, use broadcast_message.';
      throw new IrisError('invalid_input', `toTeam: ${clip(toTeam, 100)} is several teams.`, hint);
    }
    const choices = {
      message: input.message,
      ...pickJobOptions(input),
      cache: (cache && session === 'new') || undefined,
    };
    const team = teamNamed(context, toTeam);
    checkCaller(config.current, from, team);
    checkAgents(config.current, team, choices, parent !== undefined);
    const preparation = Promise.all([
      prepareJobInput(context, input),
      sessions.findLatest(from, team, { session, agent: choices.agent }),
    ]);
    // A retry gets its job even when what it attached has changed since.
    const submitted = jobs.inArrivalOrder(from, team, preparation, ([prepared, latest]) =>
      jobs.submit(originOf(context, timeout), { team, input: { ...choices, ...prepared }, session, latest }, key),
    );
    const job = await submitted.catch(
      (error: unknown) => jobs.findByKey(originOf(context, timeout), key) ?? Promise.reject(error),
    );
    const reply = await awaitReply(context, job, timeout, { maxChars });
    return cache && !choices.cache ? { ...reply, notice: [reply.notice, NOT_CACHED].filter(Boolean).join(' ') } : reply;
  },
});
