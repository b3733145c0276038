// Logs the browser in with the code from a login link, and sends the resulting token with each request.
import { Store } from '../lib/store.ts';

/** The token is kept in localStorage, which is private to one origin. A cookie would be shared with other ports. */
const TOKEN_STORAGE_KEY = 'iris-token';

export const token = new Store(localStorage.getItem(TOKEN_STORAGE_KEY));
export const isLinkInvalid = new Store(false);

// Another tab has logged in or out.
addEventListener('storage', () => token.set(localStorage.getItem(TOKEN_STORAGE_KEY)));

/** Exchanges the single-use code in the URL's fragment, if there is one, for a token. */
export async function logIn(): Promise<void> {
  const code = new URLSearchParams(location.hash.slice(1)).get('code');
  if (!code) return;
  history.replaceState(null, '', location.pathname + location.search);
  const response = await fetch('/api/login', { method: 'POST', body: JSON.stringify({ code }) }).catch(
    (error: unknown) => {
      console.debug('Ignored an error while logging in', error);
      return undefined;
    },
  );
  isLinkInvalid.set(!response?.ok);
  if (!response?.ok) return;
  const reply = (await response.json()) as { token: string };
  localStorage.setItem(TOKEN_STORAGE_KEY, reply.token);
  token.set(localStorage.getItem(TOKEN_STORAGE_KEY));
}

/** Forgets the token if the hub rejects it, unless a newer token was stored in the meantime. */
export async function fetchWithToken(path: string, init: RequestInit): Promise<Response> {
  const sentToken = token.get();
  const response = await fetch(path, { ...init, headers: { authorization: `Bearer ${sentToken}` } });
  if (response.status === 401 && localStorage.getItem(TOKEN_STORAGE_KEY) === sentToken) {
    localStorage.removeItem(TOKEN_STORAGE_KEY);
    token.set(null);
  }
  return response;
}
