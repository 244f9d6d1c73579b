validations:
  Email: { type: string, format: email, maxLength: 254 }
  Password: { type: string, minLength: 10, maxLength: 200 }
  Name: { type: string, maxLength: 80 }
  SignUp:
    type: object
    properties:
      name: { $ref: Name, presence: true }
      email: { $ref: Email, presence: true }
      password: { $ref: Password, presence: true }
  Login:
    type: object
    properties:
      email: { $ref: Email, presence: true }
      password: { type: string, maxLength: 200, presence: true }
  Forgot:
    type: object
    properties:
      email: { $ref: Email, presence: true }
  NewPassword:
    type: object
    properties:
      password: { $ref: Password, presence: true }
  NewTeam:
    type: object
    properties:
      name: { $ref: Name, presence: true }
  Invitation:
    type: object
    properties:
      email: { $ref: Email, presence: true }
      role: { enum: [member, owner], default: member }
  NewFeedback:
    type: object
    properties:
      text: { type: string, maxLength: 2000, presence: true }
      kind: { enum: [idea, problem, praise], default: idea }
      attachment: { file: { types: [image/png, image/jpeg, application/pdf], maxSize: 5MB } }
  Question:
    type: object
    properties:
      question: { type: string, maxLength: 500, presence: true }
  StripeEvent:
    type: object
    required: [id, type, data]
    properties:
      id: { type: string }
      type: { type: string }
      data:
        type: object
        required: [object]
        properties:
          object: { type: object, properties: { id: { type: string } } }
