// Keeps the sessions of the HTTP clients that speak MCP 2025-11-25 or earlier. Later versions have no sessions.
import { isInitializeRequest, isLegacyRequest, type Server } from '@modelcontextprotocol/server';
import { createSessionId, McpSession } from './mcp-session.ts';

export interface SessionLimits {
  maxSessions: number;
  /** A session that has had no open request for this long is closed. */
  idleMs: number;
}

export interface HttpCaller {
  /** The bearer token, which has been checked already. */
  token: string;
  createServer(): Server;
}

const DEFAULT_LIMITS: SessionLimits = { maxSessions: 200, idleMs: 3_600_000 };

/** With another token, the same id names another session. */
const sessionKey = ({ token }: HttpCaller, sessionId: string): string => `${token} ${sessionId}`;

/**
 * An unknown id resumes its session. The protocol suggests a 404, after which a client should start again, but many
 * clients then fail until they are restarted.
 */
export class McpSessions {
  readonly #limits: SessionLimits;
  readonly #sessions = new Map<string, McpSession>();

  constructor(limits = DEFAULT_LIMITS) {
    this.#limits = limits;
  }

  /** Returns undefined for a request that must be served without a session. `message` is its parsed body. */
  async serve(request: Request, message: object | undefined, caller: HttpCaller): Promise<Response | undefined> {
    this.#closeExpired();
    const sessionId = request.headers.get('mcp-session-id');
    if (sessionId && request.method === 'DELETE') {
      this.#close(sessionKey(caller, sessionId));
      return new Response(null, { status: 200 });
    }
    if (!message || !(await isLegacyRequest(request, message))) return undefined;
    if (isInitializeRequest(message)) {
      return this.#open(caller, createSessionId(message.params))?.handle(request, message);
    }
    if (!sessionId) return undefined;

    let session = this.#sessions.get(sessionKey(caller, sessionId));
    if (!session) {
      session = this.#open(caller, sessionId);
      session?.resume(request);
    }
    return session?.handle(request, message);
  }

  /** Returns undefined when the limit is reached and every session is busy. */
  #open(caller: HttpCaller, sessionId: string): McpSession | undefined {
    if (this.#sessions.size >= this.#limits.maxSessions) this.#closeLongestIdle();
    if (this.#sessions.size >= this.#limits.maxSessions) return undefined;
    const session = new McpSession(sessionId, caller.createServer());
    this.#sessions.set(sessionKey(caller, sessionId), session);
    return session;
  }

  #close(key: string): void {
    this.#sessions.get(key)?.close();
    this.#sessions.delete(key);
  }

  #closeExpired(): void {
    for (const [key, { idleMs = 0 }] of this.#sessions) {
      if (idleMs > this.#limits.idleMs) this.#close(key);
    }
  }

  #closeLongestIdle(): void {
    const idle = [...this.#sessions].flatMap(([key, { idleMs }]) => (idleMs === undefined ? [] : [{ key, idleMs }]));
    const [longest] = idle.sort((a, b) => b.idleMs - a.idleMs);
    if (longest) this.#close(longest.key);
  }
}
