# Everything outside the app. These values are the stand-ins', and production replaces them.
settings:
  stripeUrl: http://${STAND_INS:-127.0.0.1:4100}
  stripePrice: price_pro
  modelUrl: http://${STAND_INS:-127.0.0.1:4100}/v1
  model: stand-in

# Only the code that calls a service can reach it, or read its key.
sandboxes:
  default: { allow: { app: true, mail: true } }
  stripe: { allow: { fetch: ["${STAND_INS:-127.0.0.1:4100}"], env: [STRIPE_KEY] } }
  model: { allow: { fetch: ["${STAND_INS:-127.0.0.1:4100}"], env: [OPENAI_KEY], db: read } }

middleware:
  stripe: { type: webhook, scheme: stripe, secret: whsec_stand_in }

oauth:
  company:
    endpoints:
      authorization: http://${STAND_INS:-127.0.0.1:4100}/authorize
      token: http://${STAND_INS:-127.0.0.1:4100}/token
      profile: http://${STAND_INS:-127.0.0.1:4100}/profile
    clientId: earshot
    clientSecret: stand-in
    handler: handlers/accounts.ts#fromProvider

files:
  url: s3://earshot
  endpoint: ${S3_ENDPOINT:-http://127.0.0.1:4101}
  region: auto
  accessKeyId: S3RVER
  secretAccessKey: S3RVER

mail: { from: Earshot <hello@earshot.example> }
