import { z } from 'zod';
import { checkAgents, checkCaller } from '../jobs/guards.ts';
import { defineOperation } from './define.ts';
import { maxChars, name, names, teamName, timeout } from './inputs.ts';
import { teamNamed } from './lookup.ts';
import { awaitReply } from './waiting.ts';

export const sendMessage = defineOperation({
  name: 'send_message',
  description:
    "Ask another project's agent a question or give it a task. It works in its own directory, with its own " +
    'instructions and tools, and remembers your earlier messages. It cannot see your conversation.',
  effect: 'delegates',
  callers: ['person', 'user', 'delegated'],
  input: {
    toTeam: teamName,
    message: z.string().regex(/\S/, { error: 'it is empty' }),
    timeout,
    context: z.string().optional().describe('Background that it needs'),
    goal: z.string().optional().describe('What the answer is for'),
    session: name.optional().describe('"new", "latest" or an id. Default: your ongoing conversation with it'),
    agent: name.optional().describe('For this job only: claude, codex, gemini, ...'),
    fallback: names(20).optional().describe('Agents to try next, for this job only'),
    model: name
      .regex(/^[^-\s\0][^\s\0]*$/, { error: "it is not a model's name" })
      .optional()
      .describe('For this job only'),
    language: z.string().max(100).optional().describe('To answer in, for this job only'),
    maxChars,
    key: name.optional().describe('Makes a retry safe: the same key gives the first job'),
  },
  async run({ toTeam, timeout, maxChars, session, key, ...input }, context) {
    const { jobs, sessions, from, peer, parent } = context;
    const { message, context: background, goal, agent, fallback, model, language } = input;
    const question = { message, context: background, goal, agent, fallback, model, language };
    const team = teamNamed(context, toTeam);
    checkCaller(context.config.current, from, team);
    checkAgents(context.config.current, team, question, parent !== undefined);
    const search = sessions.findLatest(from, team, { session, agent });
    const latest = search && (await search);
    const waits = (timeout ?? 0) >= 0;
    const job = jobs.submit({ from, via: peer.via, team, question, session, latest, key, parent, waits });
    return awaitReply(context, job, timeout, { maxChars });
  },
});
