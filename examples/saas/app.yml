# yaml-language-server: $schema=../../schemas/app.schema.json
app:
  name: earshot
include: [config/*.yml]

database: { decode: true }
errors: { pages: { default: error } }
static:
  /assets: public
  /chart.js: ../../node_modules/chart.js/dist

use:
  http: [requestId, logger, securityHeaders]
middleware:
  signedIn: { type: auth, handler: handlers/guards.ts#signedIn }
  member: { type: auth, handler: handlers/guards.ts#member }
  owner: { type: auth, handler: handlers/guards.ts#member, roles: [owner] }
  guesses: { type: rateLimit, limit: 20, period: 1m }
  questions: { type: rateLimit, limit: 30, period: 1h, key: "{{ user.team.id }}" }

routes:
  POST /hooks/stripe: { use: [stripe], body: StripeEvent, handler: handlers/billing.ts#receive }
  /:
    use: [session, csrf]
    formats: [html]
    routes:
      GET /: { view: home }
      GET /signup: { view: accounts/signup }
      POST /signup: { use: [guesses], body: SignUp, invalidView: accounts/signup, handler: handlers/accounts.ts#signUp }
      GET /login: { view: accounts/login }
      POST /login: { use: [guesses], body: Login, invalidView: accounts/login, handler: handlers/accounts.ts#logIn }
      POST /logout: handlers/accounts.ts#logOut
      GET /forgot: { view: accounts/forgot }
      POST /forgot:
        { use: [guesses], body: Forgot, invalidView: accounts/forgot, handler: handlers/passwords.ts#forgot }
      GET /reset/:id/:token: { name: reset, view: accounts/reset }
      POST /reset/:id/:token: { body: NewPassword, invalidView: accounts/reset, handler: handlers/passwords.ts#reset }
      GET /invitations/:token:
        { name: invitation, use: [signedIn], view: teams/invitation, handler: handlers/invitations.ts#show }
      POST /invitations/:token: { use: [signedIn], handler: handlers/invitations.ts#accept }
      GET /teams: { use: [signedIn], view: teams/index, handler: handlers/teams.ts#list }
      POST /teams:
        use: [signedIn]
        body: NewTeam
        invalidView: { view: teams/index, handler: handlers/teams.ts#list }
        handler: handlers/teams.ts#create
      /teams/:team:
        use: [member]
        routes:
          GET /: { name: board, view: teams/board }
          GET /feedback.csv: handlers/export.ts
          GET /feedback/:id/attachment: handlers/attachments.ts
          GET /ask: { view: teams/ask }
          POST /ask: { use: [questions], body: Question, formats: [json], sandbox: model, handler: handlers/ask.ts }
          GET /members: { name: members, view: teams/members, handler: handlers/teams.ts#members }
          POST /members:
            use: [owner]
            body: Invitation
            invalidView: { view: teams/members, handler: handlers/teams.ts#members }
            handler: handlers/invitations.ts#invite
          POST /members/:id/remove: { use: [owner], handler: handlers/teams.ts#remove }
          GET /billing: { name: billing, view: teams/billing }
          POST /billing: { use: [owner], sandbox: stripe, handler: handlers/stripe.ts#checkout }

components:
  board:
    view: components/board
    handler: handlers/board.ts
    props: { type: object, required: [team], properties: { team: { type: string } } }
    streams: ["team:{{ props.team }}"]
    events: { add: NewFeedback }

workflows:
  # Stripe's events may come late, twice or out of order. So each one only makes us ask what holds now.
  syncPlan:
    input: { type: object, required: [subscription], properties: { subscription: { type: string } } }
    steps:
      read: { handler: handlers/stripe.ts#readSubscription, sandbox: stripe, retries: 10 }
      apply: { needs: [read], input: "{{ steps.read.output }}", handler: handlers/billing.ts#applyPlan }

jobs:
  sendDigests: handlers/digests.ts
schedules:
  nightly: { cron: "0 3 * * *", job: sendDigests }

environments:
  production:
    app: { url: "${APP_URL}" }
    settings:
      stripeUrl: https://api.stripe.com
      stripePrice: ${STRIPE_PRICE}
      modelUrl: https://api.openai.com/v1
      model: ${OPENAI_MODEL}
    sandboxes:
      stripe: { allow: { fetch: [api.stripe.com] } }
      model: { allow: { fetch: [api.openai.com] } }
    middleware:
      stripe: { secret: "${STRIPE_WEBHOOK_SECRET}" }
    oauth:
      company:
        endpoints:
          { authorization: "${OAUTH_AUTHORIZE_URL}", token: "${OAUTH_TOKEN_URL}", profile: "${OAUTH_PROFILE_URL}" }
        clientId: ${OAUTH_ID}
        clientSecret: ${OAUTH_SECRET}
    files:
      url: s3://${S3_BUCKET}
      endpoint: ${S3_ENDPOINT:-}
      region: ${S3_REGION}
      accessKeyId: ${S3_KEY_ID}
      secretAccessKey: ${S3_SECRET}
    mail: { url: "${SMTP_URL}", from: "${MAIL_FROM}" }
