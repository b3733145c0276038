// The operations that list the conversations in an agent CLI's own records, and open a copy of one for a person.
import type { PastConversation } from '../agents/agent.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import { preview } from '../base/text.ts';
import type { Team } from '../config/types.ts';
import { openWindow } from '../hosts/window.ts';
import { checkCaller } from '../jobs/guards.ts';
import { checkSessionId } from '../sessions/sessions.ts';
import type { Session } from '../store/sessions.ts';
import { type Context, defineOperation } from './define.ts';
import { integer, name, teamName } from './inputs.ts';
import { resolveTeam } from './lookup.ts';
import { requireSession } from './sessions.ts';

interface SessionEntry {
  /** What `send_message` takes as `session`. */
  sessionId: string;
  agent?: string;
  updatedAt: number;
  preview?: string;
  /** The calling team, if the conversation took place through Iris. */
  from?: string;
  ongoing?: true;
}

function toSessionEntry(
  { store, sessions }: Context,
  team: Team,
  { id: sessionId, from, lastUsedAt }: Session,
): SessionEntry {
  const ongoing = sessions.find(from, team)?.id === sessionId;
  const agent = store.conversations.latestOf(sessionId)?.agent;
  const [last] = store.jobs.list({ sessionId }, 1);
  return { sessionId, agent, updatedAt: lastUsedAt, preview: last?.preview, from, ongoing: ongoing ? true : undefined };
}

export const listSessions = defineOperation({
  name: 'list_sessions',
  description: "A team's conversations that can be resumed, newest first, including those a person had there.",
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: teamName,
    agent: name.optional().describe("Default: the team's own"),
    limit: integer(1, 200).optional().describe('How many (20)'),
  },
  async run(
    { team: requestedTeam, agent, limit = 20 },
    context,
  ): Promise<{ team: string; sessions: SessionEntry[]; notice?: string }> {
    const { store, sessions } = context;
    const team = resolveTeam(context, requestedTeam);
    const { driver, program } = sessions.agentOf(team, agent);
    const irisEntries = store.sessions
      .listAnswered(team.name, limit)
      .map((session) => toSessionEntry(context, team, session));
    let whyNotListed = `${program.title} cannot list its conversations.`;
    const agentConversations = await program
      .locate()
      .then((located) => driver.listConversations(located, limit + irisEntries.length))
      .catch((error: unknown) => {
        // Iris's own sessions are still worth listing. The reply's notice reports the error.
        if (irisEntries.length === 0) throw error;
        whyNotListed = errorBody(error).message;
      });
    const toEntry = ({ id, updatedAt, preview: text }: PastConversation): SessionEntry => ({
      sessionId: id,
      agent: program.entry.name,
      updatedAt,
      preview: text && preview(text),
    });
    const otherEntries = (agentConversations ?? []).filter(({ id }) => !store.conversations.findById(id)).map(toEntry);
    return {
      team: team.name,
      sessions: [...irisEntries, ...otherEntries].sort((a, b) => b.updatedAt - a.updatedAt).slice(0, limit),
      notice: agentConversations ? undefined : `${whyNotListed} Only Iris's own sessions are listed.`,
    };
  },
});

/** An `id` that is not one of Iris's sessions is taken as the id of a conversation in the agent's own records. */
function conversationToFork(context: Context, team: Team, id: string | undefined): { agent: string; id: string } {
  if (id && !context.store.sessions.get(id)) return { agent: team.agent, id: checkSessionId(id) };
  const conversation = context.store.conversations.latestOf(requireSession(context, team.name, id).id);
  if (conversation?.started) return conversation;
  throw new IrisError('not_found', `That session with ${team.name} has no message yet.`, 'send_message begins it.');
}

export const sessionFork = defineOperation({
  name: 'session_fork',
  description: 'Open a copy of your conversation with a team for the user, in a new terminal. Returns the command.',
  effect: 'changes',
  callers: ['person', 'user'],
  input: { toTeam: teamName, session: name.optional().describe('An id. Default: your ongoing conversation') },
  async run({ toTeam, session }, context) {
    const team = resolveTeam(context, toTeam);
    checkCaller(context.config.current, context.from, team);
    const { agent, id } = conversationToFork(context, team, session);
    const { driver, program } = context.sessions.agentOf(team, agent);
    const located = await program.locate();
    const args = await driver.forkArgs(id, located);
    if (!args) {
      const message = `${located.title} cannot open a copy of the conversation ${id}.`;
      throw new IrisError('not_found', message, 'session_report shows what was said in it.');
    }
    const { name: host } = program.host;
    const path = team.remote ? located.command.cwd : program.workdir.path;
    const terminal = located.machine.terminal({
      ...located.command,
      cwd: path,
      args: [...located.entry.leadingArgs, ...args],
    });
    const { openedBy, notice } = await openWindow(context.paths.home, { ...terminal, host, path });
    const next = openedBy ? undefined : `Tell the user to run: ${terminal.line}`;
    const command = host ? terminal.line : terminal.command;
    return { to: team.name, agent, host: host || undefined, path, command, openedBy, notice, next };
  },
});
