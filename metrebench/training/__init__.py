"""Makes `fusion`'s model and card. Nothing else imports a training framework."""
