// The conversations table: what Iris knows about each agent's own conversation within a session.
import { randomUUID } from 'node:crypto';
import type { Database } from './sqlite.ts';

/** A session has one conversation for each agent that has worked in it. */
export interface ConversationKey {
  sessionId: string;
  agent: string;
}

export interface StoredConversation extends ConversationKey {
  /** The agent's own id for the conversation. Until the conversation has started, this is the id that Iris proposes. */
  id: string;
  forkedFrom: string | null;
  /** Whether a message was ever sent. Before that the agent has nothing to resume. */
  started: 0 | 1;
  /** The agent has lost the conversation's history, and the caller has not been told yet. */
  historyLost: 0 | 1;
  /** The model that the last message asked for by name. */
  model: string | null;
  /** The agent's own running total of the cost, from which each job's cost is calculated. */
  costTotal: number;
  /** The `seq` of the last job that the agent answered, or `NO_MEMORY`. */
  lastJob: number;
}

/** A value of `lastJob`: the agent remembers no job of the session, not even the jobs that it answered itself. */
export const NO_MEMORY = -1;

const SELECT = `SELECT session_id AS sessionId, agent, id, forked_from AS forkedFrom, started, history_lost AS historyLost,
  model, cost_total AS costTotal, last_job AS lastJob FROM conversations`;

export class ConversationStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  get({ sessionId, agent }: ConversationKey): StoredConversation | undefined {
    return this.#db.get(`${SELECT} WHERE session_id = ? AND agent = ?`, sessionId, agent);
  }

  /**
   * Returns the conversation, creating it if needed. A session's first conversation is offered the session's own id.
   */
  open(key: ConversationKey, forkedFrom: string | null = null): StoredConversation {
    const existing = this.get(key);
    if (existing) return existing;
    const id = this.latestOf(key.sessionId) ? randomUUID() : key.sessionId;
    const sql = 'INSERT INTO conversations (session_id, agent, id, forked_from) VALUES (?, ?, ?, ?)';
    this.#db.run(sql, key.sessionId, key.agent, id, forkedFrom);
    return this.get(key) as StoredConversation;
  }

  /** Finds a started conversation by the agent's own id for it. */
  findById(id: string): StoredConversation | undefined {
    return this.#db.get(`${SELECT} WHERE id = ? AND started`, id);
  }

  /** Returns the conversation of the agent that answered last in the session. */
  latestOf(sessionId: string): StoredConversation | undefined {
    return this.#db.get(`${SELECT} WHERE session_id = ? ORDER BY last_job DESC, started DESC`, sessionId);
  }

  markStarted(key: ConversationKey, id: string, model: string | undefined): void {
    this.#update(key, 'started = 1, history_lost = 0, id = ?, model = ?', id, model ?? null);
  }

  markAnswered(key: ConversationKey, jobSeq: number): void {
    this.#update(key, 'turns = turns + 1, last_job = ?', jobSeq);
  }

  setCostTotal(key: ConversationKey, total: number): void {
    this.#update(key, 'cost_total = ?', total);
  }

  /** Resets a conversation that the agent no longer has. History counts as lost only if it contained an answer. */
  markLost(key: ConversationKey): void {
    const recordLoss = 'history_lost = history_lost OR turns > 0, forked_from = IIF(turns > 0, NULL, forked_from)';
    this.#update(key, `${recordLoss}, started = 0, turns = 0, cost_total = 0`);
  }

  /** Records that the agent remembers nothing, so that its next prompt includes the session's earlier jobs. */
  markBlank(key: ConversationKey): void {
    this.#update(key, 'cost_total = 0, last_job = ?', NO_MEMORY);
  }

  /** Replaces the conversation with an empty one, whose first prompt includes the session's earlier jobs. */
  startOver(key: ConversationKey): void {
    this.#update(key, 'id = ?, forked_from = NULL, started = 0, cost_total = 0, last_job = ?', randomUUID(), NO_MEMORY);
  }

  /** Undoes `startOver`. */
  restore(earlier: StoredConversation): void {
    const { id, forkedFrom, started, costTotal, lastJob } = earlier;
    const assignments = 'id = ?, forked_from = ?, started = ?, cost_total = ?, last_job = ?';
    this.#update(earlier, assignments, id, forkedFrom, started, costTotal, lastJob);
  }

  #update({ sessionId, agent }: ConversationKey, assignments: string, ...values: (string | number | null)[]): void {
    this.#db.run(
      `UPDATE conversations SET ${assignments} WHERE session_id = ? AND agent = ?`,
      ...values,
      sessionId,
      agent,
    );
  }
}
