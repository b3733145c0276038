import { Cell } from './cell.ts';

/** Storage belongs to one origin, port and all, which a cookie does not. */
const KEY = 'iris-token';

export const token = new Cell(localStorage.getItem(KEY));
export const isLinkSpent = new Cell(false);

addEventListener('storage', () => token.set(localStorage.getItem(KEY)));

/** Trades the code in the link's fragment, if there is one. */
export async function logIn(): Promise<void> {
  const code = new URLSearchParams(location.hash.slice(1)).get('code');
  if (!code) return;
  history.replaceState(null, '', location.pathname + location.search);
  const response = await fetch('/api/login', { method: 'POST', body: JSON.stringify({ code }) }).catch(() => undefined);
  isLinkSpent.set(!response?.ok);
  if (!response?.ok) return;
  localStorage.setItem(KEY, ((await response.json()) as { token: string }).token);
  token.set(localStorage.getItem(KEY));
}

export async function fetchAsPerson(path: string, init: RequestInit): Promise<Response> {
  const sent = token.get();
  const response = await fetch(path, { ...init, headers: { authorization: `Bearer ${sent}` } });
  if (response.status === 401 && localStorage.getItem(KEY) === sent) {
    localStorage.removeItem(KEY);
    token.set(null);
  }
  return response;
}
