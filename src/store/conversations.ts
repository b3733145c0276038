import { randomUUID } from 'node:crypto';
import type { Database } from './sqlite.ts';

/** A session has one conversation for each agent that has worked in it. */
export interface ConversationKey {
  sessionId: string;
  agent: string;
}

export interface StoredConversation extends ConversationKey {
  /** The agent's own id for it. Until it has started, a proposal. */
  id: string;
  forkedFrom: string | null;
  /** Whether a message was ever sent. Before that the agent has nothing to resume. */
  started: 0 | 1;
  /** The agent had lost it, and the caller has yet to be told. */
  historyLost: 0 | 1;
  /** The model that the last message asked for by name. */
  model: string | null;
  /** The agent's own running total, from which a job's share is worked out. */
  costTotal: number;
  /** The last job that it answered, or `NO_MEMORY`. */
  lastJob: number;
}

/** The agent does not know even the jobs that it answered itself. */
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

  /** A session's first conversation is offered the session's own id. */
  open(key: ConversationKey, forkedFrom: string | null = null): StoredConversation {
    const known = this.get(key);
    if (known) return known;
    const id = this.latestOf(key.sessionId) ? randomUUID() : key.sessionId;
    const sql = 'INSERT INTO conversations (session_id, agent, id, forked_from) VALUES (?, ?, ?, ?)';
    this.#db.run(sql, key.sessionId, key.agent, id, forkedFrom);
    return this.get(key) as StoredConversation;
  }

  withId(id: string): StoredConversation | undefined {
    return this.#db.get(`${SELECT} WHERE id = ? AND started`, id);
  }

  /** That of the agent which answered last. */
  latestOf(sessionId: string): StoredConversation | undefined {
    return this.#db.get(`${SELECT} WHERE session_id = ? ORDER BY last_job DESC, started DESC`, sessionId);
  }

  markStarted(key: ConversationKey, id: string, model: string | undefined): void {
    this.#set(key, 'started = 1, history_lost = 0, id = ?, model = ?', id, model ?? null);
  }

  markAnswered(key: ConversationKey, job: number): void {
    this.#set(key, 'turns = turns + 1, last_job = ?', job);
  }

  setCostTotal(key: ConversationKey, total: number): void {
    this.#set(key, 'cost_total = ?', total);
  }

  /** The agent no longer has it. That is a loss only if it ever held an answer. */
  markLost(key: ConversationKey): void {
    const loss = 'history_lost = history_lost OR turns > 0, forked_from = IIF(turns > 0, NULL, forked_from)';
    this.#set(key, `${loss}, started = 0, turns = 0, cost_total = 0`);
  }

  markBlank(key: ConversationKey): void {
    this.#set(key, 'cost_total = 0, last_job = ?', NO_MEMORY);
  }

  #set({ sessionId, agent }: ConversationKey, changes: string, ...values: (string | number | null)[]): void {
    this.#db.run(`UPDATE conversations SET ${changes} WHERE session_id = ? AND agent = ?`, ...values, sessionId, agent);
  }
}
