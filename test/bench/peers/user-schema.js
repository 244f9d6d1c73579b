export const userSchema = {
  type: "object",
  required: ["name", "email"],
  properties: {
    name: { type: "string", minLength: 2, maxLength: 50 },
    email: { type: "string", format: "email" },
    age: { type: "integer", minimum: 1, maximum: 149 },
  },
};

const answer = { id: { type: "integer" }, team: { type: "string" }, ...userSchema.properties };

/** Fastify writes an answer faster when it has a schema for it. */
export const routeSchema = { body: userSchema, response: { 201: { type: "object", properties: answer } } };
