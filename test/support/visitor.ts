/** Makes requests as a browser would: it keeps cookies, and asks for HTML. */
export function visitor(server) {
  const cookies = new Map();
  const request = async (path, { form, headers, ...init } = {}) => {
    const cookie = [...cookies].map((pair) => pair.join("=")).join("; ");
    const sent = form && { method: "POST", body: new URLSearchParams(form) };
    const answer = await server.request(path, {
      ...sent,
      ...init,
      headers: { cookie, accept: "text/html,*/*;q=0.8", ...headers },
    });
    for (const line of answer.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) cookies.set(name, value);
      else cookies.delete(name);
    }
    return answer;
  };
  return Object.assign(request, { cookies });
}
