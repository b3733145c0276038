// Tools that keep the names from Iris MCP 0.3 working.
import * as z from 'zod';
import { LOG_LEVELS, readLog } from '../base/log.ts';
import { type CallerKind, defineOperation } from './define.ts';
import { integer, teamName } from './inputs.ts';
import { sendMessage } from './messages.ts';
import { teamWake } from './processes.ts';
import { requireSession, sessionReport, unfinishedJobsIn } from './sessions.ts';

const { timeout: _, ...sendMessageInputWithoutTimeout } = sendMessage.input;

const callers: CallerKind[] = ['person', 'user'];

export const ALIASES = [
  defineOperation({
    ...sendMessage,
    name: 'ask_message',
    aliasOf: 'send_message',
    callers,
    description: 'The same as send_message.',
  }),
  defineOperation({
    name: 'quick_message',
    aliasOf: 'send_message',
    callers,
    description: 'send_message with timeout -1: returns the jobId at once.',
    effect: 'delegates',
    input: sendMessageInputWithoutTimeout,
    redirect: sendMessage.redirect,
    run: (input, context) => sendMessage.run({ ...input, timeout: -1 }, context),
  }),
  defineOperation({
    ...teamWake,
    name: 'team_launch',
    aliasOf: 'team_wake',
    callers,
    description: 'The same as team_wake.',
  }),
  defineOperation({
    name: 'team_wake_all',
    aliasOf: 'team_wake',
    callers,
    description: 'team_wake for every team.',
    effect: 'changes',
    input: {},
    run: (_input, context) => teamWake.run({ team: '*' }, context),
  }),
  defineOperation({
    name: 'session_cancel',
    aliasOf: 'job_cancel',
    callers,
    description: 'Cancel the current job of your conversation with a team. Queued jobs still run.',
    effect: 'destroys',
    input: { team: teamName },
    async run({ team }, context) {
      const session = requireSession(context, team);
      const jobsToCancel = unfinishedJobsIn(context, session).slice(0, 1);
      await context.jobs.cancel(jobsToCancel);
      const notice = jobsToCancel.length === 0 ? 'No job was running.' : undefined;
      return { sessionId: session.id, cancelled: jobsToCancel.map((job) => job.id), notice };
    },
  }),
  defineOperation({
    name: 'team_cache_read',
    aliasOf: 'session_report',
    callers,
    description: 'session_report with detail.',
    effect: 'reads',
    input: { team: teamName, limit: sessionReport.input.limit },
    run: (input, context) => sessionReport.run({ ...input, detail: true }, context),
  }),
  defineOperation({
    name: 'team_cache_clear',
    aliasOf: 'session_delete',
    callers,
    description: 'Drop the events of the finished jobs in your conversation with a team. Messages and answers stay.',
    effect: 'destroys',
    input: { team: teamName },
    run({ team }, context) {
      const { id } = requireSession(context, team);
      context.store.jobs.clearEvents(id);
      return { cleared: true, sessionId: id };
    },
  }),
  defineOperation({
    name: 'get_logs',
    aliasOf: 'get_logs',
    callers,
    description: "The end of the hub's log.",
    effect: 'reads',
    input: {
      level: z.enum(LOG_LEVELS).optional().describe('The lowest level to show'),
      logs_since: integer(0).optional().describe('Unix milliseconds'),
      limit: integer(1, 1000).optional().describe('How many entries (50)'),
    },
    async run({ level, logs_since: since, limit = 50 }, { paths, flushLog }) {
      await flushLog();
      return { logs: readLog(paths.logs, { level, since, limit }) };
    },
  }),
];
