"""What grid does each inverter see?"""
